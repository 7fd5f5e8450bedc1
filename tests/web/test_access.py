import logging
import socket
import stat

import aiohttp
import pytest
from aiohttp.test_utils import make_mocked_request

from hushnet.coordinator.web.access import Access
from support.brokers import until
from support.served import served, write_site

READS = ["health", "metrics"] + [
    f"api/v1/{name}" for name in ("status", "site", "nodes", "timeline", "alarms", "plans", "preview")
]
CHANGES = [f"api/v1/{name}" for name in ("pin", "unpin", "freeze", "rollback", "preview", "apply")]
NOT_LOCAL = [
    {"Host": "rebound.test"},
    {"Host": "localhost.rebound.test:8470"},
    {"Host": "127.0.0.1.rebound.test"},
    {"X-Forwarded-For": "127.0.0.1"},
    {"X-Forwarded-Proto": "https"},
    {"Forwarded": "for=192.0.2.7"},
    {"Via": "1.1 proxy"},
    {"X-Real-IP": "192.0.2.7"},
]
OTHER_SITES = [
    {"Origin": "http://other.test"},
    {"Origin": "null"},
    {"Origin": "http://["},
    {"Sec-Fetch-Site": "cross-site"},
    {"Sec-Fetch-Site": "same-site", "Origin": "http://127.0.0.1:1"},
]


async def statuses(site, method, paths, headers=None, **options):
    return {(await site.request(method, path, headers=headers, **options)).status for path in paths}


async def test_reading_is_free_only_on_this_machine(tmp_path):
    async with served(write_site(tmp_path)) as site:
        assert site.page.url.startswith("http://127.0.0.1:")
        assert await statuses(site, "GET", ["", *READS]) == {200}
        for headers in NOT_LOCAL:
            guarded = ["", *READS, "api/v1/coverage", "api/v1/floor-plan"]
            assert await statuses(site, "GET", guarded, headers) == {401}, headers
            assert await statuses(site, "GET", READS, headers | site.bearer) == {200}, headers
        async with (
            aiohttp.ClientSession(version=aiohttp.HttpVersion10) as bare_proxy,
            bare_proxy.get(site.page.url + "api/v1/nodes") as response,
        ):
            assert response.status == 401


@pytest.mark.parametrize(("peer", "free"), [("192.0.2.7", False), ("::1", True), ("::ffff:127.0.0.1", True)])
def test_a_peer_elsewhere_is_not_believed_to_be_localhost(peer, free):
    request = make_mocked_request("GET", "/api/v1/nodes", {"Host": "localhost:8470"}).clone(remote=peer)
    assert (Access("t" * 16, token_always=False).refusal(request) is None) == free


async def test_the_token_can_be_required_of_everyone(tmp_path):
    async with served(write_site(tmp_path, web_token_always=True)) as site:
        assert await statuses(site, "GET", READS) == {401}
        assert await statuses(site, "GET", READS, site.bearer) == {200}


async def test_no_change_without_the_token_or_from_another_site(tmp_path):
    async with served(write_site(tmp_path)) as site:
        token, freeze = site.page.token, {"json": {"frozen": True}}
        for wrong in ("", "Bearer", f"Bearer {token[:-1]}", f"Bearer {token}x", f"Basic {token}", "Bearer é"):
            headers = {"Authorization": wrong} if wrong else {}
            assert await statuses(site, "POST", CHANGES, headers, **freeze) == {401}, wrong
        assert await statuses(site, "POST", [f"api/v1/freeze?token={token}"], **freeze) == {401}
        for headers in OTHER_SITES:
            assert await statuses(site, "POST", CHANGES, headers | site.bearer, **freeze) == {403}, headers
            assert await statuses(site, "GET", READS, headers) == {403}, headers
            asking = await site.request("OPTIONS", "api/v1/freeze", headers=headers)
            assert not [name for name in asking.headers if name.lower().startswith("access-control")]
        assert not site.gateway.pilot.frozen and not site.gateway.pilot.previewing


async def test_the_token_is_private_lasting_and_never_logged(tmp_path, caplog):
    caplog.set_level(logging.DEBUG, "hushnet")
    site_file, path = write_site(tmp_path), tmp_path / "hushnet-data" / "web-token"
    async with served(site_file) as site:
        token = site.page.token
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        with socket.create_connection(("127.0.0.1", int(site.page.url.split(":")[2].strip("/")))) as client:
            client.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {token}\r\n\r\n".encode())
            await site.post("freeze", frozen=True)
    path.chmod(0o644)
    async with served(site_file) as site:
        assert site.page.token == token == path.read_text().strip()
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert "web-token" in caplog.text and token not in caplog.text


async def test_a_busy_port_gives_way_to_a_free_one(tmp_path, caplog):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        async with served(write_site(tmp_path, web_port=port)) as site:
            assert (await site.get("status"))["running"]
    assert f"port {port} is taken" in caplog.text


async def test_alarms_go_on_when_the_page_cannot_be_served(tmp_path, caplog):
    (tmp_path / "hushnet-data").mkdir()
    (tmp_path / "hushnet-data" / "web-token").write_text("\n")
    async with served(write_site(tmp_path)) as site:
        assert site.page is None
        await site.report("a")
        await until(lambda: site.mqtt.json("alarm"))
    assert "a token needs 16" in caplog.text
