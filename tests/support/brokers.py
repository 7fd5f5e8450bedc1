"""Real brokers on loopback, and a client to watch them with."""

import asyncio
import json
import socket
import subprocess
import time
import uuid
from contextlib import asynccontextmanager

from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.connection import Connection
from hushnet.coordinator.gateway.embedded import embedded_broker
from support.tools import free_port, require

BROKERS = ["embedded", "mosquitto"]
PATIENCE_S = 60  # Only a failing test waits this long.


class Mosquitto:
    """Keeps its port across `stop` and `start`, and by default forgets everything else."""

    def __init__(self, folder, port=None, config=None):
        self.address = Address("127.0.0.1", port or free_port())
        self.config = folder / "mosquitto.conf"
        self.config.write_text(
            config
            or f"listener {self.address.port} 127.0.0.1\nallow_anonymous true\n"
            "max_queued_messages 100000\nset_tcp_nodelay true\nlog_dest none\n"
        )

    def start(self):
        self.process = subprocess.Popen([require("mosquitto"), "-c", self.config])
        deadline = time.monotonic() + PATIENCE_S
        while True:
            try:
                socket.create_connection((self.address.host, self.address.port)).close()
                return self
            except OSError:
                assert self.process.poll() is None and time.monotonic() < deadline, "Mosquitto did not start"
                time.sleep(0.02)

    def stop(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__ = start
    __exit__ = stop


@asynccontextmanager
async def broker(kind, folder):
    if kind == "embedded":
        async with embedded_broker() as address:
            yield address
    else:
        with Mosquitto(folder) as mosquitto:
            yield mosquitto.address


async def until(condition, every_s=0.01):
    """Wait for `condition()` to be true, and return it."""
    deadline = time.monotonic() + PATIENCE_S
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(every_s)
    return outcome


class Watcher:
    def __init__(self, address, client_id=None):
        self.messages = []
        self.connection = Connection(
            address, client_id or uuid.uuid4().hex, lambda *message: self.messages.append(message)
        )

    def payloads(self, leaf):
        return [payload for topic, payload in self.messages if topic.endswith("/" + leaf)]

    def json(self, leaf):
        return [json.loads(payload) for payload in self.payloads(leaf) if payload]


@asynccontextmanager
async def watching(address, *subscriptions, qos=0):
    watcher = Watcher(address)
    await watcher.connection.open(subscriptions or ["hushnet/#"], qos)
    try:
        yield watcher
    finally:
        await watcher.connection.close()
