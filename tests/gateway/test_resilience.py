"""The service when the broker, the clock, a node or another gateway misbehaves."""

import asyncio
import socket
import sqlite3
import time
from contextlib import closing, suppress
from dataclasses import replace

import pytest

from hushnet.coordinator import BrokerError
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway import connection, floodgate, service
from hushnet.coordinator.gateway.jobs import fly
from hushnet.coordinator.gateway.sender import WINDOW
from hushnet.coordinator.gateway.service import Service
from hushnet.node import mqtt
from hushnet.protocol.messages import Ack, encode
from support.brokers import BROKERS, Mosquitto, Watcher, broker, until, watching
from support.proxy import Proxy
from support.sites import NOW, coordinator_of, line_site, plan_of, report


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


async def acknowledged(watcher, node, seq=1):
    """Like a node, send until the ACK comes."""

    def try_again():
        watcher.connection.publish(Publish(*report(node, seq)))
        return (f"hushnet/site/node/{node}/ack", encode(Ack(7, seq))) in watcher.messages

    await until(try_again, every_s=0.2)


def states(watcher):
    return [status["state"] for status in watcher.json("status")]


@pytest.mark.parametrize("kind", BROKERS)
async def test_the_will_says_offline_and_a_recent_alarm_is_repeated(kind, tmp_path):
    async with (
        broker(kind, tmp_path) as address,
        watching(address) as watcher,
        Proxy(address.port) as proxy,
        Service(coordinator_of(line_site()), replace(address, port=proxy.port)),
    ):
        await acknowledged(watcher, "a")
        await until(lambda: watcher.json("alarm") and states(watcher))
        proxy.cut()
        await until(lambda: "offline" in states(watcher) and states(watcher)[-1] == "online")
        await until(lambda: len(watcher.json("alarm")) == 2)
        await acknowledged(watcher, "far")
    assert watcher.json("alarm")[0] == watcher.json("alarm")[1]


async def test_a_broker_that_falls_silent_is_given_up(mosquitto, monkeypatch):
    monkeypatch.setattr(service, "KEEPALIVE_S", 1)
    async with (
        Proxy(mosquitto.address.port) as proxy,
        watching(mosquitto.address) as watcher,
        Service(coordinator_of(line_site()), replace(mosquitto.address, port=proxy.port)) as ours,
    ):
        proxy.stall()
        await until(lambda: not ours.connected)
        proxy.resume()
        await acknowledged(watcher, "a")


async def test_a_broker_that_takes_nothing_fills_no_memory(mosquitto, monkeypatch):
    monkeypatch.setattr(connection, "PACKET_IDS", range(1, 51))
    async with watching(mosquitto.address) as watcher:
        for count in range(1, 52):
            watcher.connection.publish(Publish("elsewhere", b"", 1))
            assert watcher.connection.lost.is_set() == (count > 50)


async def test_a_broker_that_starts_late_is_waited_for(tmp_path):
    late, coordinator = Mosquitto(tmp_path), coordinator_of(line_site())
    async with Service(coordinator, late.address, wait_for_broker=True) as ours:
        coordinator.apply(plan_of(coordinator.site, 0.5), "first", NOW)
        ours.flush()
        assert not ours.connected
        with late:
            async with watching(late.address) as watcher:
                await until(lambda: len(watcher.payloads("config")) >= 3)


async def test_nothing_is_acknowledged_while_another_program_locks_the_database(mosquitto, tmp_path):
    async with (
        Service(coordinator_of(line_site(), tmp_path), mosquitto.address),
        watching(mosquitto.address) as watcher,
    ):
        with closing(sqlite3.connect(tmp_path / "hushnet.db")) as other:
            other.execute("BEGIN IMMEDIATE")
            watcher.connection.publish(Publish(*report("a")))
            await until(lambda: any(status["storing"] is False for status in watcher.json("status")))
            assert (len(watcher.json("alarm")), watcher.payloads("ack")) == (1, [])
        await acknowledged(watcher, "a")
        assert len(watcher.json("alarm")) == 1


async def test_an_alarm_overtakes_thousands_of_other_messages(mosquitto):
    async with (
        watching(mosquitto.address) as watcher,
        Service(coordinator_of(line_site()), mosquitto.address) as ours,
    ):
        for number in range(2000):
            ours.publish(Publish(f"hushnet/site/{number}/extra", b"x"))
        ours.coordinator.receive(*report("a"), NOW)
        ours.flush()
        await until(lambda: len(watcher.payloads("extra")) == 2000)
    leaves = [topic.rpartition("/")[2] for topic, _ in watcher.messages]
    assert leaves[: leaves.index("alarm")].count("extra") <= WINDOW


@pytest.mark.parametrize("kind", BROKERS)
async def test_a_flood_too_fast_to_read_is_held_back_at_the_broker(kind, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(floodgate, "MUTE_S", 600)
    coordinator, flood = coordinator_of(line_site()), mqtt.publish(report("a")[0], b"junk") * 4000
    async with (
        broker(kind, tmp_path) as address,
        Service(coordinator, address),
        watching(address, "hushnet/site/node/+/ack") as watcher,
    ):
        with socket.create_connection((address.host, address.port)) as flooder:
            flooder.sendall(mqtt.connect("flooder", None, None, 600))
            flooder.recv(4)

            def send_flood():
                flooder.sendall(flood + b"\xc0\x00")
                flooder.recv(2)  # The answer to that ping: the broker has read it all.

            while "is flooded" not in caplog.text:
                send_flood()
                await acknowledged(watcher, "b", coordinator.counters.reports + 1)
            await acknowledged(watcher, "b", 1000)
            before = replace(coordinator.counters)
            send_flood()
            await acknowledged(watcher, "far")
            assert (coordinator.counters.malformed, coordinator.counters.limited) == (
                before.malformed,
                before.limited,
            )
        monkeypatch.setattr(floodgate, "MUTE_S", 0)
        await acknowledged(watcher, "a")


async def test_callbacks_that_fail_stop_nothing(mosquitto):
    heard = []
    ours = Service(coordinator_of(line_site()), mosquitto.address)
    ours.on_connect += [lambda: 1 / 0, lambda: heard.append("connected")]
    ours.on_alarm += [lambda _: 1 / 0, lambda alarm: heard.append(alarm.id)]
    async with ours, watching(mosquitto.address) as watcher:
        await acknowledged(watcher, "a")
    assert heard == ["connected", "a-00000007-1"]


async def test_a_message_that_breaks_its_handler_does_not_block_the_next(mosquitto):
    heard = []
    ours = connection.Connection(mosquitto.address, "ours", lambda _, payload: heard.append(int(payload)))
    await ours.open(["numbers"])
    for payload in (b"one", b"2"):
        ours.publish(Publish("numbers", payload))
    await until(lambda: heard)
    await ours.close()
    assert heard == [2]


async def test_a_fault_in_planning_does_not_end_the_gateway(mosquitto, caplog):
    class BrokenPilot:
        def next_job(self, _now):
            raise ZeroDivisionError

    async with Service(coordinator_of(line_site()), mosquitto.address) as ours:
        flying = asyncio.create_task(fly(BrokenPilot(), ours))
        await until(lambda: "planning failed" in caplog.text)
        assert flying.cancel()


async def test_a_step_of_the_system_clock_reaches_the_coordinator(mosquitto, monkeypatch):
    coordinator, real_time = coordinator_of(line_site()), time.time
    coordinator.apply(plan_of(coordinator.site, 0.5), "first", NOW)
    async with Service(coordinator, mosquitto.address) as ours:
        monkeypatch.setattr(time, "time", lambda: real_time() + 30 * 86400)
        coordinator.tick(ours.clock())
    assert [member.state for member in coordinator.roster.members] == ["unseen"] * 3


@pytest.mark.parametrize(("kind", "password"), [("embedded", None), ("mosquitto", None), ("mosquitto", "x")])
async def test_of_two_gateways_with_one_site_name_the_later_gives_way(kind, password, tmp_path):
    """With another password the client ids differ, so the two don't evict each other."""
    async with broker(kind, tmp_path) as address, Service(coordinator_of(line_site()), address) as first:
        other = replace(address, username=password, password=password)
        with pytest.raises(BrokerError, match="another gateway already serves the site 'site'"):
            async with Service(coordinator_of(line_site()), other) as second, asyncio.timeout(60):
                await second.wait()
        async with watching(address) as watcher:
            await acknowledged(watcher, "a")
            await until(lambda: states(watcher)[-1:] == ["online"])
        assert first.coordinator.counters.reports == 1


@pytest.mark.parametrize("left", [b"", b"junk", b"[]", b'{"run": {"id": 1, "started": 1, "serial": 1e999}}'])
async def test_a_status_left_behind_stops_no_gateway(mosquitto, left):
    async with Service(coordinator_of(line_site()), mosquitto.address):
        pass
    async with (
        watching(mosquitto.address) as watcher,
        Service(coordinator_of(line_site()), mosquitto.address) as ours,
    ):
        await watcher.connection.send(Publish("hushnet/site/status", left, 1, retain=True))
        await acknowledged(watcher, "a")
        assert ours.connected


async def test_bytes_that_are_not_mqtt_end_the_connection():
    async def babble(reader, writer):
        await reader.read(1)
        writer.write(b"\x20\x02\x00\x00" + b"\x30\x01\x00" + b"\x90\x01\x00")
        with suppress(OSError):
            await reader.read()
        writer.close()

    async with await asyncio.start_server(babble, "127.0.0.1", 0) as server:
        watcher = Watcher(connection.Address(*server.sockets[0].getsockname()))
        with suppress(BrokerError):
            await watcher.connection.open()
        await until(watcher.connection.lost.is_set)
