import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.integrations.discovery import device_id
from support.brokers import Mosquitto, until, watching
from support.secure import secure_site
from support.served import NODES, served, write_site

TOPICS = ("homeassistant/#", "hushnet/site/node/+/state")


def latest(watcher, leaf):
    """By topic, without the deleted."""
    messages = {topic: payload for topic, payload in watcher.messages if topic.endswith(leaf)}
    return {topic: json.loads(payload) for topic, payload in messages.items() if payload}


@given(st.lists(st.lists(st.text("a-_2d/é ", min_size=1), min_size=1, max_size=2).map(tuple), unique=True))
def test_device_ids_are_legal_and_distinct(names):
    ids = [device_id(*name) for name in names]
    assert len(set(ids)) == len(ids)
    assert all(re.fullmatch("[a-zA-Z0-9_-]+", device) for device in ids)


@pytest.mark.parametrize("kind", ["mosquitto", "embedded"])
async def test_the_listener_login_discovers_the_site_and_gets_every_topic_it_names(tmp_path, kind):
    nodes = [*NODES[:2], ("west wing/{{ 1 }}", 10, 2, "")]
    async with secure_site(tmp_path, [node[0] for node in nodes], kind) as secure:
        keys = {"broker": secure.settings.broker, "credentials": "credentials", "home_assistant": True}
        async with (
            watching(
                secure.address("listener"), *TOPICS, "hushnet/site/status", "hushnet/site/alarm"
            ) as watcher,
            served(write_site(tmp_path, nodes, **keys), sender=secure.node_address("a")) as site,
        ):
            await site.check_in("a", battery_mv=3750)
            await site.report("a")
            await until(lambda: len(latest(watcher, "/config")) == 4)
            configs = latest(watcher, "/config")
            text = json.dumps(list(configs.values()))
            named = set(re.findall(r'topic": "(.*?)"', text))
            await until(lambda: named <= {topic for topic, _ in watcher.messages})
            state = {"version": 1, "state": "alive", "battery_percent": 50, "problems": []}
            await until(lambda: latest(watcher, "/a/state") == {"hushnet/site/node/a/state": state})
    assert len(named) == 5
    parts = [part for config in configs.values() for part in config["components"].values()]
    assert len({part["unique_id"] for part in parts}) == len(parts) == 2 + 3 * 3
    assert all(part["platform"] and "{{ 1 }}" not in part["value_template"] for part in parts)
    for topic, config in configs.items():
        assert topic == f"homeassistant/device/{config['device']['identifiers'][0]}/config"
        assert config["origin"]["name"] == "hushnet"


async def test_it_announces_again_when_home_assistant_or_the_broker_restarts(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        async with served(write_site(tmp_path, broker=str(mosquitto.address), home_assistant=True)):
            async with watching(mosquitto.address, *TOPICS) as watcher:
                await until(lambda: len(watcher.json("state")) == 3)
                watcher.connection.publish(Publish("homeassistant/status", b"online", retain=True))
                await until(lambda: len(watcher.json("config")) >= 8 and len(watcher.json("state")) >= 6)
            mosquitto.stop()
            mosquitto.start()
            async with watching(mosquitto.address, *TOPICS) as watcher:
                await until(
                    lambda: len(latest(watcher, "/config")) == 4 and len(latest(watcher, "/state")) == 3
                )


async def test_removed_nodes_are_taken_back_and_so_is_everything_when_turned_off(tmp_path):
    with Mosquitto(tmp_path) as mosquitto:
        async with watching(mosquitto.address, *TOPICS) as watcher:
            for nodes, on, counts in [
                (NODES, True, [4, 3]),
                (NODES[:2], True, [3, 2]),
                (NODES, False, [0, 0]),
            ]:
                async with served(
                    write_site(tmp_path, nodes, broker=str(mosquitto.address), home_assistant=on)
                ):
                    await until(
                        lambda c=counts: [len(latest(watcher, leaf)) for leaf in ("/config", "/state")] == c
                    )
