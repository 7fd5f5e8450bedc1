"""The parts of a site that a fault test kills and restarts, each keeping its own record of the truth."""

import asyncio
import json
import signal
import subprocess
import time
from collections import defaultdict
from contextlib import suppress

import paho.mqtt.client as paho

from hushnet.coordinator import BrokerError
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway.connection import Connection
from hushnet.coordinator.gateway.tls import client_context
from hushnet.node.health import Health
from hushnet.node.logic import Node
from hushnet.node.state import State
from hushnet.protocol import topics
from hushnet.protocol.messages import encode
from support.command import HUSHNET

DEADLINE_S = 2.0  # Like a board, a node hangs up on a connection that leaves it unanswered.


class GatewayProcess:
    def __init__(self, folder, *options):
        self._command, self._folder = [*HUSHNET, "run", *map(str, options)], folder

    def start(self):
        with (self._folder / "gateway.log").open("ab") as log:
            self.process = subprocess.Popen(self._command, cwd=self._folder, stderr=log)
        return self

    def stop(self, how=signal.SIGKILL):
        self.process.send_signal(how)
        return self.process.wait()

    def log(self):
        return (self._folder / "gateway.log").read_text()

    __enter__ = start

    def __exit__(self, *_):
        self.stop()


class LiveNode:
    """The firmware's logic and its flash, on a connection of its own."""

    def __init__(self, name, address):
        self.name, self._address = name, address
        self.queued, self.overflowed, self.acknowledged = set(), set(), set()
        self.power_losses = 0
        self._connection = None
        self._power_on(b"")

    def _power_on(self, flash):
        self._state = State(self.name, Node(1, floor=0.001, holdoff_ms=0), Health(None, 0, 0))
        self._state.from_flash(flash)
        self.logic, self._began = self._state.node, time.monotonic()

    def _now_ms(self):
        return int(1000 * (time.monotonic() - self._began))

    def waiting(self):
        return {(self.name, report.boot, report.seq) for report in self.logic.outbox.reports}

    def sense(self, reading):
        before = self.waiting()
        self.logic.sense(reading, self._now_ms())
        self.logic.sense(None, self._now_ms())
        self.queued |= self.waiting()
        self.overflowed |= before - self.waiting()

    def lose_power(self):
        self.power_losses += 1
        if self._connection:
            self._connection.abort()
        self._power_on(bytes(self._state.to_flash()))

    def _received(self, _topic, payload):
        before = self.waiting()
        self.logic.receive(payload, self._now_ms())
        self.acknowledged |= before - self.waiting()
        self._answered_at = time.monotonic()

    def _topic(self, leaf):
        return topics.node_topic("site", self.name, leaf)

    async def live(self):
        while True:
            connection = Connection(self._address, topics.client_id("site", self.name), self._received)
            with suppress(BrokerError):
                await connection.open([self._topic("ack"), self._topic("config")])
                self._connection = connection
                try:
                    await self._talk(connection)
                finally:
                    connection.abort()
            await asyncio.sleep(0.2)

    async def _talk(self, connection):
        self.logic.link_up(self._now_ms())
        self._answered_at = time.monotonic()
        while not connection.lost.is_set() and time.monotonic() < self._answered_at + DEADLINE_S:
            if not self.waiting() and not self.logic.checkin_tries:
                self._answered_at = time.monotonic()
            for message in self.logic.outgoing(self._now_ms()):
                connection.publish(Publish(self._topic(message.TOPIC), encode(message)))
            await asyncio.sleep(0.02)


class AlarmListener:
    """Listens as the docs advise: at QoS 1, in a session that the broker keeps."""

    def __init__(self, address):
        self.payloads, self.subscribed = defaultdict(set), False
        client = self._client = paho.Client(paho.CallbackAPIVersion.VERSION2, "home", clean_session=False)
        client.username_pw_set(address.username, address.password)
        client.tls_set_context(client_context(address))
        client.reconnect_delay_set(1, 1)
        client.on_connect = lambda *_: client.subscribe("hushnet/site/alarm", 1)
        client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        client.on_message = lambda _client, _data, message: self._heard(message.payload)
        client.connect_async(address.host, address.port)

    def _heard(self, payload):
        self.payloads[json.loads(payload)["id"]].add(payload)

    def __enter__(self):
        self._client.loop_start()
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
