import json
import os
import stat
from dataclasses import replace

import pytest
from click.testing import CliRunner
from cryptography import x509
from hypothesis import given
from hypothesis import strategies as st

from hushnet.cli.main import main
from hushnet.coordinator import BrokerError, InputError
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway.access import broker_address, site_broker
from hushnet.coordinator.gateway.service import Service
from hushnet.coordinator.security import rules
from hushnet.coordinator.security.issuing import issue
from hushnet.coordinator.security.logins import Keyring, new_password
from hushnet.emulator.api import default_settings
from hushnet.protocol import topics
from support.brokers import BROKERS, Watcher, until, watching
from support.secure import secure_site
from support.sites import coordinator_of, line_site, report


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.toml").write_text('nodes = "nodes.csv"\n')
    table(tmp_path, "a", "west wing/1")
    return tmp_path


def table(folder, *ids):
    (folder / "nodes.csv").write_text("id,x,y\n" + "".join(f"{node},{x},1\n" for x, node in enumerate(ids)))


def credentials(*arguments, status=0):
    result = CliRunner().invoke(main, ["credentials", *arguments])
    assert result.exit_code == status, result.output
    return result.output


def files(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*.*")}


def changed(before, after):
    names = {name for name in before | after if before.get(name) != after.get(name)}
    return {name for name in names if not name.startswith("broker/sites")}


def test_what_it_writes_and_who_may_read_it(folder):
    output = credentials("--host", "192.0.2.7")
    login = json.loads((folder / "credentials/nodes/west~20wing~2F1.json").read_text())
    password = login.pop("password")
    assert login == {
        "version": 1,
        "site": "site",
        "node": "west wing/1",
        "host": "192.0.2.7",
        "port": 8883,
        "username": "site.node.west~20wing~2F1",
    }
    assert password not in output + (folder / "credentials/broker/passwords").read_text()
    shared = {p.name for p in (folder / "credentials").rglob("*") if p.is_file() and p.stat().st_mode & 0o077}
    assert shared == {"ca.crt", "server.crt", ".gitignore"}
    server = x509.load_pem_x509_certificate((folder / "credentials/broker/server.crt").read_bytes())
    names = server.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    assert {type(name) for name in names if str(name.value) == "192.0.2.7"} == {x509.DNSName, x509.IPAddress}
    assert server.not_valid_before_utc.year <= 2000 and server.not_valid_after_utc.year > 2090


def test_each_later_run_changes_only_what_was_asked(folder):
    credentials("--host", "gateway.example")
    out = folder / "credentials"

    def run(*arguments):
        before = files(out)
        credentials(*arguments)
        return changed(before, files(out)) - {"keyring.json"}

    first = files(out)
    assert run() == set()
    table(folder, "b", "west wing/1")
    assert run() == {"nodes/a.json", "nodes/b.json"} and not (out / "nodes/a.json").exists()
    assert "site.node.a:" not in (out / "broker/passwords").read_text()
    table(folder, "a", "b", "west wing/1")
    assert run() == {"nodes/a.json"} and files(out)["nodes/a.json"] == first["nodes/a.json"]
    assert run("--revoke", "a", "--revoke-login", "operator") == {"nodes/a.json", "operator.json"}
    assert run("--listener", "../pager") == {"listener-~2E~2E~2Fpager.json"}
    assert {name for name in run("--host", "new.example") if ".json" not in name} == {"broker/server.crt"}
    server = x509.load_pem_x509_certificate((out / "broker/server.crt").read_bytes())
    assert b"gateway.example" in server.tbs_certificate_bytes


def test_the_brokers_files_keep_the_owner_and_mode_they_were_given(folder):
    credentials("--host", "localhost")
    path = folder / "credentials/broker/passwords"
    owner = 1883 if os.geteuid() == 0 else os.geteuid()
    os.chown(path, owner, -1)
    path.chmod(0o640)
    credentials("--revoke", "a")
    assert (path.stat().st_uid, stat.S_IMODE(path.stat().st_mode)) == (owner, 0o640)


@pytest.mark.parametrize(
    ("damage", "arguments", "cause"),
    [
        ({}, ["--host", "gateway:8883"], "--host: give the name"),
        ({}, ["--host", "0.0.0.0"], "--host: give the name"),
        ({}, ["--host", "192.0.2.777"], "--host: give the name"),
        ({}, ["-o", "new"], "--host is needed"),
        ({}, ["--revoke", "nobody"], "'nobody' has no login"),
        ({}, ["--broker-dir", "empty"], "lacks the CA"),
        ({}, ["--broker-dir", "credentials"], "another folder"),
        ({}, ["-o", "new", "--host", "h", "--broker-dir", "credentials/broker"], "already serves a site"),
        ({"acl": "mine"}, ["-o", "new", "--host", "h", "--broker-dir", "."], "acl is not hushnet's"),
        ({"site.toml": 'nodes = "nodes.csv"\nname = "other"'}, [], "of the site 'site'"),
        ({"credentials/keyring.json": None}, ["--host", "h"], "would lock every board out"),
        ({"credentials/keyring.json": '{"version": 2}'}, [], "newer release"),
        ({"credentials/keyring.json": '{"version": 1,'}, [], "line 1 is not valid JSON"),
        ({"credentials/keyring.json": "[]"}, [], "is missing or wrong"),
        ({"credentials/broker/ca.key": None}, ["--host", "h"], "needs the key"),
        ({"credentials/broker/server.key": "junk"}, [], "not a key"),
        ({"credentials/broker/ca.crt": "junk"}, [], "not a PEM certificate"),
        ({"nodes.csv": "id,x,y\n" + "鐘" * 60 + ",1,1\n"}, [], "too long for a file name"),
    ],
)
def test_a_mistake_is_one_line_and_changes_nothing(folder, damage, arguments, cause):
    credentials("--host", "localhost")
    for name, text in damage.items():
        (folder / name).unlink() if text is None else (folder / name).write_text(text, "utf-8")
    before = files(folder)
    [line] = credentials(*arguments, status=2).splitlines()
    assert cause in line and files(folder) == before


names = st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=8)


@given(
    names, st.lists(names | st.sampled_from(["#", "+", "a\nuser b", "coordinator"]), unique=True, max_size=5)
)
def test_no_name_can_widen_a_rule(site, nodes):
    passwords = {node: new_password() for node in nodes}
    keyring = Keyring(site=site, host="h", port=1, broker_dir="", roles={}, nodes=passwords, retired={})
    acl = rules.mosquitto_acl(keyring.accounts())
    assert len(set(acl.splitlines())) == len(acl.splitlines()) == 5 * len(nodes)
    assert not set(acl) & set("#+%$*>:")


@pytest.mark.parametrize("kind", BROKERS)
async def test_a_node_with_an_awkward_id_logs_in(kind, tmp_path):
    node, name = "é +/#.*>$", "hall A"
    async with (
        secure_site(tmp_path, [node], kind, name=name) as site,
        watching(site.address(), topics.site_topic(name, "#")) as operator,
        watching(site.node_address(node), topics.node_topic(name, node, "ack")) as own,
    ):
        own.connection.publish(Publish(topics.node_topic(name, node, "report"), b"mine"))
        assert await until(lambda: operator.payloads("report")) == [b"mine"]


async def test_two_sites_share_a_broker_and_a_revoked_node_is_out(tmp_path):
    async with secure_site(tmp_path, ["a", "b"]) as site:
        revoked = site.node_address("b")
        issue(tmp_path / "annex", "annex", ["a"], "annex.example", site.port, site.credentials / "broker")
        issue(site.credentials, "site", ["a", "b"], revoke_nodes=["b"])
        site.mosquitto.stop()
        site.mosquitto.start()
        annex = site.settings.model_copy(update={"name": "annex", "credentials": tmp_path / "annex"})
        here, there = coordinator_of(line_site()), coordinator_of(line_site(), name="annex")
        async with (
            Service(here, site.address("coordinator")),
            Service(there, broker_address(annex)),
            watching(site.node_address("a"), "hushnet/site/node/a/ack") as ours,
            watching(broker_address(annex, "nodes/a"), "hushnet/#") as theirs,
        ):
            theirs.connection.publish(Publish(*report("a", seq=2)))
            theirs.connection.publish(Publish("hushnet/annex/node/a/report", report("a", seq=3)[1]))
            await until(lambda: theirs.payloads("ack"))
            ours.connection.publish(Publish(*report("a", seq=1)))
            await until(lambda: ours.payloads("ack"))
        assert [[row.seq for _, row in one.store.reports_after(0)] for one in (here, there)] == [[1], [3]]
        assert [topic for topic, _ in theirs.messages] == ["hushnet/annex/node/a/ack"]
        with pytest.raises(BrokerError, match="refused"):
            await Watcher(revoked).connection.open()


async def test_a_broker_of_ones_own_with_a_password_file_and_a_ca(tmp_path):
    async with secure_site(tmp_path, ["a"]) as site:
        login = site.address("coordinator")
        (tmp_path / "password").write_text(f"\ufeff{login.password}\r\n", "utf-8")
        url, password = f"mqtts://{login.username}@127.0.0.1:{site.port}", tmp_path / "password"
        settings = default_settings(broker=url, broker_password_file=password, broker_ca=login.ca_file)
        assert broker_address(settings) == replace(login, server_name=None)
        async with Service(coordinator_of(line_site()), broker_address(settings)) as service:
            assert service.connected


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"broker_bind": "127.0.0.2"}, "only with credentials"),
        ({"credentials": "c", "broker_bind": "everywhere"}, "not an IP address"),
        ({"credentials": "c", "broker": "mqtt://localhost"}, "must start with mqtts://"),
        ({"credentials": "c", "broker": "mqtts://me:secret@localhost"}, "give no other login"),
        ({"credentials": "c", "name": "other"}, "made for the site 'site'"),
        ({"broker": "mqtt://localhost", "broker_ca": "c/ca.crt"}, "must start with mqtts://"),
        ({"broker": "mqtts://localhost", "broker_password_file": "p"}, "must name a user"),
    ],
)
async def test_settings_that_would_be_less_safe_than_they_look_are_refused(folder, keys, cause):
    credentials("--host", "localhost", "-o", "c")
    with pytest.raises(InputError, match=cause):
        async with site_broker(default_settings(**keys)):
            pass
