"""Home Assistant's discovery messages: one device for the site, and one for each node."""

import json
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from hushnet.coordinator.core.wire import Publish
from hushnet.protocol import topics

BIRTH_TOPIC = "homeassistant/status"
STATE_VERSION = 1

Component = dict[str, Any]


def _origin() -> dict[str, str]:
    try:
        return {"name": "hushnet", "sw_version": version("hushnet")}
    except PackageNotFoundError:
        return {"name": "hushnet"}


_ORIGIN = _origin()


def device_id(*names: str) -> str:
    """Only letters, digits, - and _ are allowed. Those two are escaped too, so that no two ids coincide."""
    escaped = (
        "".join(chr(byte) if bytes([byte]).isalnum() else f"_{byte:02x}" for byte in name.encode())
        for name in names
    )
    return "-".join(["hushnet", *escaped])


def config_topic(device: str) -> str:
    return f"homeassistant/device/{device}/config"


def state_topic(site: str, node: str) -> str:
    return topics.node_topic(site, node, "state")


def _config(
    device: str, facts: dict[str, str], components: dict[str, Component], **shared: object
) -> Publish:
    body = {
        "device": {"identifiers": [device], **facts},
        "origin": _ORIGIN,
        "components": {key: {**part, "unique_id": f"{device}--{key}"} for key, part in components.items()},
        **shared,
    }
    return Publish(config_topic(device), json.dumps(body).encode(), retain=True)


def site_config(site: str) -> Publish:
    # The event reads the alarm topic itself, so it is as sure as any alarm. It has no availability: an
    # alarm can precede the gateway's "online", and automations skip changes from "unavailable".
    alarm = {
        "platform": "event",
        "name": "Alarm",
        "icon": "mdi:alarm-light",
        "state_topic": topics.site_topic(site, "alarm"),
        "qos": 1,
        "event_types": ["alarm"],
        "value_template": "{{ dict(value_json, event_type='alarm') | tojson }}",
    }
    gateway = {
        "platform": "binary_sensor",
        "name": "Gateway",
        "device_class": "connectivity",
        "state_topic": topics.site_topic(site, "status"),
        "value_template": "{{ 'ON' if value_json.state == 'online' else 'OFF' }}",
    }
    facts = {"name": f"hushnet {site}", "model": "hushnet gateway"}
    return _config(device_id(site), facts, {"alarm": alarm, "gateway": gateway})


# Each takes its name from its device class, in the user's language.
_NODE_COMPONENTS: dict[str, Component] = {
    "connectivity": {
        "platform": "binary_sensor",
        "device_class": "connectivity",
        "value_template": "{{ 'ON' if value_json.state == 'alive' else 'OFF' }}",
    },
    "problem": {
        "platform": "binary_sensor",
        "device_class": "problem",
        "entity_category": "diagnostic",
        "value_template": "{{ 'ON' if value_json.problems else 'OFF' }}",
    },
    "battery": {
        "platform": "sensor",
        "device_class": "battery",
        "state_class": "measurement",
        "unit_of_measurement": "%",
        "entity_category": "diagnostic",
        "value_template": "{{ value_json.battery_percent }}",  # JSON's null renders as None: unknown.
    },
}


def node_config(site: str, node: str, label: str) -> Publish:
    """The user's words go only into names, never into a template."""
    gateway = {"topic": topics.site_topic(site, "status"), "value_template": "{{ value_json.state }}"}
    alive = {
        "topic": state_topic(site, node),
        "value_template": "{{ 'online' if value_json.state == 'alive' else 'offline' }}",
    }
    # A dead node's last readings are unavailable, but that it is disconnected is well known.
    components = {
        key: part | {"availability": [gateway] if key == "connectivity" else [gateway, alive]}
        for key, part in _NODE_COMPONENTS.items()
    }
    facts = {"name": f"{site} {node} {label}".strip(), "model": "hushnet node", "via_device": device_id(site)}
    return _config(
        device_id(site, node), facts, components, state_topic=state_topic(site, node), availability_mode="all"
    )


def node_state(site: str, node: str, state: str, battery_percent: int | None, problems: list[str]) -> Publish:
    body = {
        "version": STATE_VERSION,
        "state": state,
        "battery_percent": battery_percent,
        "problems": problems,
    }
    return Publish(state_topic(site, node), json.dumps(body).encode(), retain=True)


def removal(site: str, node: str | None) -> list[Publish]:
    """Of a node, or with None of the site's own device. An empty retained message deletes."""
    if node is None:
        return [Publish(config_topic(device_id(site)), b"", retain=True)]
    gone = (config_topic(device_id(site, node)), state_topic(site, node))
    return [Publish(topic, b"", retain=True) for topic in gone]
