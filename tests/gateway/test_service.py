import asyncio

import pytest

from hushnet.coordinator import BrokerError, InputError
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway.address import Address, parse_url
from hushnet.coordinator.gateway.service import Service
from hushnet.protocol.messages import Ack, decode
from support.brokers import BROKERS, Mosquitto, broker, until, watching
from support.sites import NOW, coordinator_of, line_site, plan_of, report
from support.tools import free_port


@pytest.mark.parametrize("kind", BROKERS)
async def test_the_service_carries_on_past_bad_messages(kind, tmp_path):
    coordinator = coordinator_of(line_site(), tmp_path)
    topic, _ = good = report("a")
    async with broker(kind, tmp_path) as address, watching(address) as watcher:
        async with Service(coordinator, address):
            for message in [(topic, b"\xc1junk"), (topic, bytes(100_000)), report("stranger"), good, good]:
                watcher.connection.publish(Publish(*message))
            await until(lambda: len(watcher.payloads("ack")) == 2 and watcher.json("alarm"))
            await until(lambda: any(status["counters"]["duplicates"] for status in watcher.json("status")))
            counters = watcher.json("status")[-1]["counters"]
        await until(lambda: watcher.json("status")[-1]["state"] == "offline")
    assert [counters[name] for name in ("malformed", "oversized", "unknown_node", "reports")] == [1, 1, 1, 1]
    assert [decode(ack) for ack in watcher.payloads("ack")] == [Ack(7, 1)] * 2
    assert [alarm["id"] for alarm in watcher.json("alarm")] == ["a-00000007-1"]
    assert coordinator.store.unpublished_alarms() == []


async def test_retained_config_comes_back_after_the_broker_lost_it(tmp_path):
    coordinator = coordinator_of(line_site())
    coordinator.apply(plan_of(coordinator.site, 0.5), "first", NOW)
    with Mosquitto(tmp_path) as mosquitto:
        async with Service(coordinator, mosquitto.address):
            mosquitto.stop()
            mosquitto.start()
            async with watching(mosquitto.address) as watcher:
                await until(lambda: len(watcher.payloads("config")) == 3)
                watcher.connection.publish(Publish(*report("a")))
                await until(lambda: watcher.payloads("ack"))
    assert {decode(config).threshold for config in watcher.payloads("config")} == {0.5}


async def test_an_unreachable_broker_is_named_without_the_password():
    address = Address("127.0.0.1", free_port(), username="me", password="secret")
    with pytest.raises(BrokerError, match=f"can't reach the broker at mqtt://127.0.0.1:{address.port}: "):
        await Service(coordinator_of(line_site()), address).__aenter__()


@pytest.mark.parametrize(
    "answer", [b"", b"HTTP/1.1 400 Bad Request\r\n\r\n", b"\x20\x02\x00\x05", b"\x20\x02\x00\x63"]
)
async def test_a_port_that_is_no_willing_broker_is_an_error(answer):
    def respond(_reader, writer):
        writer.write(answer)
        writer.close()

    async with await asyncio.start_server(respond, "127.0.0.1", 0) as server:
        address = Address(*server.sockets[0].getsockname())
        with pytest.raises(BrokerError, match=r"closed the connection|refused the connection"):
            await Service(coordinator_of(line_site()), address).__aenter__()


def test_urls():
    assert parse_url("localhost") == Address("localhost", 1883)
    assert parse_url("mqtts://me:p%40ss@[::1]") == Address("::1", 8883, True, "me", "p@ss")


@pytest.mark.parametrize(
    "url", ["", "http://localhost", "mqtt://me:secret@localhost:port", "mqtt://localhost/x"]
)
def test_a_bad_url_is_explained_without_being_repeated(url):
    with pytest.raises(InputError, match="write it as") as error:
        parse_url(url)
    assert "secret" not in str(error.value)
