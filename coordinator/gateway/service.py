"""Puts a coordinator on a broker, and keeps it there."""

import asyncio
import json
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import partial

from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.core.hooks import Hooks
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.connection import Connection
from hushnet.coordinator.store.rows import AlarmRow
from hushnet.protocol import topics

log = logging.getLogger(__name__)

TICK_S = 1.0
FIRST_RECONNECT_S = 0.1
LONGEST_RECONNECT_S = 5.0
GOODBYE_TIMEOUT_S = 2.0
STATUS_VERSION = 1


class Service:
    """`async with` connects, raising BrokerError if it can't, and serves until the block is left."""

    def __init__(
        self, coordinator: Coordinator, address: Address, clock: Callable[[], float] = time.time
    ) -> None:
        self.coordinator, self.address, self.clock = coordinator, address, clock
        self.on_connect: list[Callable[[], object]] = []
        self.on_alarm: list[Callable[[AlarmRow], object]] = []
        self._hooks = Hooks()
        self._flush_due = False
        self._last_status: Publish | None = None

    async def __aenter__(self) -> "Service":
        await self._connect()
        self._task = asyncio.create_task(self._serve())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._task.cancel()
        try:
            with suppress(asyncio.CancelledError):
                await self._task
            self.flush()
            with suppress(TimeoutError):
                await asyncio.wait_for(self._connection.send(self._status("offline")), GOODBYE_TIMEOUT_S)
            self.flush()
        finally:
            await self._connection.close()

    async def wait(self) -> None:
        """Returns never; raises what made the service fail, if something does."""
        await asyncio.shield(self._task)

    def flush(self) -> None:
        """Store and publish whatever the coordinator has noted. Call it after changing the plan."""
        self._flush_due = False
        for message in self.coordinator.flush():
            delivered = partial(self.coordinator.published, message.alarm) if message.alarm else None
            self._connection.publish(message, delivered)
        for alarm in self.coordinator.new_alarms:
            self._hooks.call("an alarm callback", self.on_alarm, alarm)

    @property
    def connected(self) -> bool:
        return self.coordinator.roster.listening_since is not None

    def publish(self, message: Publish) -> None:
        if self.connected:
            self._connection.publish(message)

    def _received(self, topic: str, payload: bytes) -> None:
        self.coordinator.receive(topic, payload, self.clock())
        if not self._flush_due:
            # Everything read in this turn of the loop shares one disk write.
            self._flush_due = True
            asyncio.get_running_loop().call_soon(self.flush)

    def _status(self, state: str) -> Publish:
        body: dict[str, object] = {"version": STATUS_VERSION, "state": state}
        if state == "online":
            members = self.coordinator.roster.members
            body["nodes"] = len(members)
            body["confirmed"] = sum(member.confirmed for member in members)
            body["counters"] = asdict(self.coordinator.counters)
        topic = topics.site_topic(self.coordinator.settings.name, "status")
        return Publish(topic, json.dumps(body).encode(), 1, retain=True)

    async def _connect(self) -> None:
        client_id = "hushnet:" + topics.escape(self.coordinator.settings.name)
        self._connection = Connection(self.address, client_id, self._received, will=self._status("offline"))
        await self._connection.open(self.coordinator.subscriptions)
        self._last_status = None
        self.coordinator.connected(self.clock())
        self.flush()
        self._hooks.call("a connect callback", self.on_connect)

    async def _serve(self) -> None:
        while True:
            self.coordinator.tick(self.clock())
            self.flush()
            if (status := self._status("online")) != self._last_status:
                self._connection.publish(status)
                self._last_status = status
            with suppress(TimeoutError):
                async with asyncio.timeout(TICK_S):
                    await self._connection.lost.wait()
            if self._connection.lost.is_set():
                await self._reconnect()

    async def _reconnect(self) -> None:
        self.coordinator.disconnected()
        log.warning("lost the broker at %s; reconnecting", self.address)
        wait_s = FIRST_RECONNECT_S
        while True:
            await asyncio.sleep(wait_s)
            with suppress(BrokerError):
                await self._connect()
                log.info("connected to the broker at %s again", self.address)
                return
            wait_s = min(2 * wait_s, LONGEST_RECONNECT_S)
