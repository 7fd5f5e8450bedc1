"""`hushnet run` as a service manager sees it."""

import signal
import socket
import tempfile
from pathlib import Path

import pytest

from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.gateway.access import broker_address
from support.brokers import until, watching
from support.command import hushnet
from support.faults import GatewayProcess
from support.sites import report
from support.tools import free_port


def write_site(folder, keys):
    (folder / "nodes.csv").write_text("id,x,y\na,1,1\nb,3,1\n")
    (folder / "plan.csv").write_text("id,threshold,slot\na,0.5,0\nb,0.5,0\n")
    (folder / "site.toml").write_text(f'nodes = "nodes.csv"\nplan = "plan.csv"\nweb = false\n{keys}\n')


async def test_a_secured_site_on_the_embedded_broker_from_start_to_stop(tmp_path, monkeypatch):
    write_site(tmp_path, 'credentials = "credentials"\nbroker_bind = "127.0.0.1"')
    hushnet("credentials", "--host", "gateway.example", "--port", free_port(), cwd=tmp_path)
    settings = load_settings(tmp_path / "site.toml")
    node = broker_address(settings, "nodes/a")
    with (
        tempfile.TemporaryDirectory() as short,  # A socket's path has at most about 100 bytes.
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager,
    ):
        manager.bind(path := str(Path(short) / "notify"))
        manager.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", path)
        with GatewayProcess(tmp_path) as gateway:
            assert manager.recv(100) == b"READY=1\nWATCHDOG=1"
            [refusal] = hushnet("run", cwd=tmp_path, status=2).stderr.splitlines()
            async with watching(node, "hushnet/site/node/a/ack") as a:
                a.connection.publish(Publish(*report("a")))
                await until(lambda: a.payloads("ack"))
            assert gateway.stop(signal.SIGTERM) == 0
    assert "hushnet-data: another `hushnet run` is using this folder" in refusal
    assert broker_address(settings).password not in gateway.log()
    assert not (tmp_path / "hushnet-data" / "hushnet.db-wal").exists()


async def test_sigterm_ends_the_wait_for_a_broker(tmp_path):
    write_site(tmp_path, f'broker = "mqtt://127.0.0.1:{free_port()}"')
    with GatewayProcess(tmp_path, "--wait-for-broker") as gateway:
        await until(lambda: "waiting for it" in gateway.log())
        assert gateway.stop(signal.SIGTERM) == 0
    assert "Traceback" not in gateway.log()


@pytest.mark.parametrize("key", ['credentials = "nowhere"', 'data_dir = "nodes.csv"'])
def test_a_wrong_folder_is_one_line(tmp_path, key):
    write_site(tmp_path, key)
    [line] = hushnet("run", cwd=tmp_path, status=2).stderr.splitlines()
    assert key.split('"')[1] in line
