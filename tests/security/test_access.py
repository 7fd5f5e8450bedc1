"""What each login can and can't do, on both brokers, with the rules that users get."""

import asyncio
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

import pytest

from hushnet.coordinator import BrokerError
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway.connection import Connection
from hushnet.coordinator.gateway.service import Service
from hushnet.coordinator.security.issuing import issue
from hushnet.protocol import topics
from hushnet.protocol.messages import Ack, Config, decode, encode
from support.brokers import BROKERS, Watcher, until, watching
from support.secure import secure_site
from support.sites import NOW, checkin, coordinator_of, line_site, plan_of, report

STANDBY = encode(Config(99, None, None, 0, 50, 3600))


def own(node, leaf):
    return topics.node_topic("site", node, leaf)


@pytest.fixture(params=BROKERS)
async def site(request, tmp_path):
    async with secure_site(tmp_path, line_site().nodes.ids, request.param) as site:
        site.coordinator = coordinator_of(line_site())
        site.coordinator.apply(plan_of(site.coordinator.site, 0.5), "first", NOW)
        async with Service(site.coordinator, site.address("coordinator")) as site.service:
            yield site


@asynccontextmanager
async def node(site, name):
    async with watching(site.node_address(name), own(name, "ack"), own(name, "config")) as watcher:
        await until(lambda: watcher.payloads("config"))
        yield watcher


async def round_trip(watcher, name, seq):
    """Once this is acknowledged, the broker has dealt with all that the node sent before."""
    watcher.connection.publish(Publish(*report(name, seq)))
    await until(lambda: encode(Ack(7, seq)) in watcher.payloads("ack"))


async def test_a_node_gets_its_config_and_its_alarm_reaches_a_listener(site):
    async with watching(site.address("listener"), "hushnet/site/alarm", qos=1) as home, node(site, "a") as a:
        await round_trip(a, "a", 1)
        await until(lambda: home.json("alarm"))
    assert decode(a.payloads("config")[0]).threshold == 0.5
    assert home.json("alarm")[0]["node"] == "a"


async def test_a_node_can_speak_for_no_other_and_change_no_threshold(site):
    forbidden = [
        report("b"),
        checkin("b"),
        (own("a", "config"), STANDBY),
        (own("b", "config"), STANDBY),
        (own("b", "ack"), encode(Ack(7, 1))),
        ("hushnet/site/alarm", b"{}"),
        ("hushnet/site/status", b"{}"),
        ("hushnet/site/walk", b"{}"),
    ]
    async with watching(site.address("operator"), "hushnet/site/#") as operator, node(site, "a") as a:
        for topic, payload in forbidden:
            for qos, retain in ((0, False), (0, True), (1, True)):
                a.connection.publish(Publish(topic, payload, qos, retain))
        await round_trip(a, "a", 5)
        await until(lambda: operator.payloads("ack"))
    assert not set(forbidden) & set(operator.messages)
    assert [row.node for _, row in site.coordinator.store.reports_after(0)] == ["a"]
    for name in ("a", "b"):
        async with node(site, name) as later:
            assert decode(later.payloads("config")[0]).threshold == 0.5


async def test_nor_through_its_will(site):
    will = Publish(own("b", "config"), STANDBY, 1, retain=True)
    async with node(site, "b") as b:
        dying = Connection(site.node_address("a"), "dying", lambda *_: None, will)
        with suppress(BrokerError):
            await dying.open()
            dying.abort()
        async with node(site, "a") as a:
            await round_trip(a, "a", 1)
        await round_trip(b, "b", 1)
    async with node(site, "b") as later:
        assert STANDBY not in b.payloads("config") + later.payloads("config")


@pytest.mark.parametrize("login", ["operator", "listener"])
async def test_nor_can_a_person_bypass_the_coordinator(site, login):
    allowed = {"operator": "hushnet/site/walk", "listener": "homeassistant/status"}[login]
    heard = []
    site.coordinator.listen(allowed, lambda payload, _now: heard.append(payload))
    async with watching(site.address(login), "hushnet/site/alarm") as person:

        def try_both():
            for message in ((own("b", "config"), STANDBY), report("b"), (allowed, b"allowed")):
                person.connection.publish(Publish(*message, retain=True))
            return heard

        await until(try_both)
    async with node(site, "b") as b:
        assert decode(b.payloads("config")[0]).threshold == 0.5
    assert site.coordinator.counters.reports == 0


@pytest.mark.parametrize("login", ["nodes/a", "listener"])
async def test_others_topics_stay_unread_even_when_retained(site, login):
    for wanted in ("#", "hushnet/site/node/+/config", own("b", "config"), own("b", "report")):
        curious = Watcher(site.address(login))
        with suppress(BrokerError):  # NATS refuses the subscription; Mosquitto takes it and sends nothing.
            await curious.connection.open([wanted])
        async with node(site, "b") as b:
            await round_trip(b, "b", 1)
        await curious.connection.close()
        assert [topic for topic, _ in curious.messages if "/node/b/" in topic] == []


async def test_a_node_cannot_evict_the_coordinator(site):
    connections = []
    site.service.on_connect.append(lambda: connections.append("again"))
    a = Watcher(site.node_address("a"), client_id="hushnet:site")
    await a.connection.open([own("a", "ack")])
    await round_trip(a, "a", 1)
    await a.connection.close()
    assert connections == []


async def test_strangers_are_turned_away_and_so_is_a_strange_broker(site, tmp_path):
    good = site.node_address("a")
    issue(tmp_path / "other", "site", ["a"], "localhost")
    for address, cause in [
        (replace(good, password=site.node_address("b").password), "refused"),
        (replace(good, username=None, password=None), "refused"),
        (replace(good, tls=False), "closed the connection"),
        (replace(good, ca_file=tmp_path / "other" / "ca.crt"), "certificate"),
        (replace(good, server_name="elsewhere.example"), "certificate"),
    ]:
        with pytest.raises(BrokerError, match=cause):
            await asyncio.wait_for(Watcher(address).connection.open(), 60)
