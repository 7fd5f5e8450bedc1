"""The load that gateway.py puts on a gateway."""

import json
import random
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import numpy as np
from gateway_rig import Clients

from hushnet.coordinator.core.alarms import alarm_id
from hushnet.coordinator.core.wire import decode, encode
from hushnet.coordinator.gateway.access import broker_address
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.security.layout import node_login
from hushnet.coordinator.settings import Settings
from hushnet.node import mqtt
from hushnet.protocol import topics
from hushnet.protocol.messages import CheckIn, Config, Report

REPORTS_PER_S = 500
BURST_PER_NODE = 16  # Every node empties a full outbox at once.
LATE_S = 30.0
BOOT = 1
AGE_MS = 800  # A board's time to join Wi-Fi.
READING = 1.0  # So loud that no two reports are one event: each raises an alarm, the most work there is.


class Nodes:
    """They report when told to and confirm each config, and a listener times the alarms."""

    def __init__(self, settings: Settings, ids: list[str]) -> None:
        self.ids, self.clients = ids, Clients()
        self._seqs, self.versions = [0] * len(ids), [0] * len(ids)
        self._sent_at: dict[str, float] = {}
        self.delays_ms: list[float] = []
        self.answers = self.alarms = self.configs = 0
        self.clients.connect(-1, broker_address(settings, "listener"), ["hushnet/site/alarm"], self._alarm)

        def connect(index: int) -> None:
            own = [topics.node_topic("site", ids[index], leaf) for leaf in ("ack", "config")]
            address = broker_address(settings, node_login(ids[index]))
            self.clients.connect(index, address, own, partial(self._take, index))

        with ThreadPoolExecutor(16) as pool:
            list(pool.map(connect, range(len(ids))))

    def _packet(self, index: int, kind: type[Report | CheckIn], *fields: Any) -> bytes:
        self._seqs[index] += 1
        topic = topics.node_topic("site", self.ids[index], kind.TOPIC)
        return mqtt.publish(topic, encode(kind(BOOT, self._seqs[index], *fields)))

    def _report(self, index: int) -> bytes:
        return self._packet(index, Report, AGE_MS, READING, 0, self.versions[index])

    def _take(self, index: int, topic: bytes, payload: bytes) -> None:
        if topic.endswith(b"/ack"):
            self.answers += 1
        elif isinstance(config := decode(payload), Config) and config.version != self.versions[index]:
            self.versions[index] = config.version
            self.configs += 1
            self.clients.send(
                index, self._packet(index, CheckIn, 0, config.version, 3900, 0, 0, 0, None, b"")
            )

    def _alarm(self, _topic: bytes, payload: bytes) -> None:
        self.alarms += 1
        if self._sent_at and (sent_at := self._sent_at.pop(json.loads(payload)["id"], None)):
            self.delays_ms.append(1000 * (time.monotonic() - sent_at))

    def burst(self, is_done: Callable[[int], object]) -> float:
        """Messages per second, from the first byte sent until `is_done(how many were sent)`."""
        packets = [b"".join(self._report(at) for _ in range(BURST_PER_NODE)) for at in range(len(self.ids))]
        self.answers = self.alarms = 0
        count, began = BURST_PER_NODE * len(packets), time.monotonic()
        for index, data in enumerate(packets):
            self.clients.send(index, data)
        self.clients.read_until(lambda: is_done(count))
        return count / (time.monotonic() - began)

    def steady(self, is_over: Callable[[float], object]) -> dict[str, float]:
        """Reports at random moments. Delay counts from when each was due, so no stall can hide."""
        rng, self.delays_ms = random.Random(0), []
        began = due = time.monotonic()
        while not is_over(due - began):
            self.clients.read(max(0, due - time.monotonic()))
            while due <= time.monotonic():
                index = rng.randrange(len(self.ids))
                self.clients.send(index, self._report(index))
                self._sent_at[alarm_id(self.ids[index], BOOT, self._seqs[index])] = due
                due += rng.expovariate(REPORTS_PER_S)
        gives_up_at = time.monotonic() + LATE_S
        self.clients.read_until(lambda: not self._sent_at or time.monotonic() > gives_up_at)
        # A node would send these again. Here they count as late as can be.
        unanswered = len(self._sent_at)
        self.delays_ms += [1000 * (time.monotonic() - due) for due in self._sent_at.values()]
        self._sent_at.clear()
        p50, p99, most = np.percentile(self.delays_ms, [50, 99, 100]).round(1).tolist()
        return {
            "reports": len(self.delays_ms),
            "unanswered": unanswered,
            "p50_ms": p50,
            "p99_ms": p99,
            "max_ms": most,
        }


def flood(address: Address, node: str, seconds: float) -> None:
    """Send one report over and over, as fast as the broker takes it."""
    clients, topic = Clients(), topics.node_topic("site", node, Report.TOPIC)
    clients.connect(0, address, [topics.node_topic("site", node, Config.TOPIC)], lambda *_: None)
    packets = mqtt.publish(topic, encode(Report(BOOT, 1, AGE_MS, READING, 0, 0))) * 100
    sent, ends_at = 0, time.monotonic() + seconds
    while time.monotonic() < ends_at:
        clients.send(0, packets)
        sent += 100
    print(f"the flood: {sent / seconds:.0f} messages/s", flush=True)
