"""Puts a coordinator on a broker, and keeps it there."""

import asyncio
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress

from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.core.hooks import Hooks
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.clock import WallClock
from hushnet.coordinator.gateway.connection import Connection
from hushnet.coordinator.gateway.floodgate import Floodgate
from hushnet.coordinator.gateway.sender import Sender
from hushnet.coordinator.gateway.status import Status
from hushnet.coordinator.store.rows import AlarmRow
from hushnet.protocol import topics

log = logging.getLogger(__name__)

TICK_S = 1.0
KEEPALIVE_S = 10  # A silent broker is noticed within about twice this.
FIRST_RECONNECT_S = 0.1
LONGEST_RECONNECT_S = 2.0
GOODBYE_TIMEOUT_S = 2.0
ECHO_TICKS = 10


def _client_id(site: str, password: str | None) -> str:
    """With a login it can't be guessed, so that no node can evict the coordinator by taking it."""
    plain = "hushnet:" + topics.escape(site)
    if password is None:
        return plain
    return plain + "@" + hashlib.pbkdf2_hmac("sha256", password.encode(), plain.encode(), 1000, 8).hex()


class Service:
    """`async with` connects and serves until the block is left. If the broker can't be reached at first it
    raises BrokerError, or with `wait_for_broker` keeps trying in the background.

    `on_connect` is called after each connect and `on_alarm` once for each new alarm. They must not block;
    what they raise is only logged.
    """

    def __init__(
        self,
        coordinator: Coordinator,
        address: Address,
        clock: Callable[[], float] | None = None,
        wait_for_broker: bool = False,
    ) -> None:
        self.coordinator, self.address = coordinator, address
        self.clock = clock or WallClock(coordinator.clock_stepped)
        self.on_connect: list[Callable[[], object]] = []
        self.on_alarm: list[Callable[[AlarmRow], object]] = []
        self._wait_for_broker = wait_for_broker
        self._hooks = Hooks()
        self._status = Status(coordinator, self.clock())
        self._flush_due = False
        self._last_refusal = ""

    async def __aenter__(self) -> "Service":
        try:
            await self._connect()
        except BrokerError as error:
            if not self._wait_for_broker:
                raise
            self._log_refusal(error)
        self._task = asyncio.create_task(self._serve())
        return self

    async def __aexit__(self, *_: object) -> None:
        self._task.cancel()
        try:
            with suppress(asyncio.CancelledError):
                await self._task
            self.flush()
            if self.connected:
                await self._say_goodbye()
        finally:
            await self._connection.close()
            self.coordinator.disconnected()
        self.flush()

    @property
    def connected(self) -> bool:
        return self.coordinator.roster.listening_since is not None and not self._connection.lost.is_set()

    async def wait(self) -> None:
        """Returns never; raises what made the service fail, if something does."""
        await asyncio.shield(self._task)

    def flush(self) -> None:
        """Store and publish whatever the coordinator has noted. Call it after changing the plan."""
        self._flush_due = False
        # What a lost connection drops here, the coordinator gives again on the next.
        for message in self.coordinator.flush():
            self._sender.send(message)
        for alarm in self.coordinator.new_alarms:
            self._hooks.call("an alarm callback", self.on_alarm, alarm)

    def publish(self, message: Publish) -> None:
        """For add-ons. It goes at QoS 1, never delays an alarm, and is dropped while the broker is away."""
        if self.connected:
            self._sender.send_extra(message)

    def _received(self, topic: str, payload: bytes) -> None:
        if not self._floodgate.admits(topic):
            self.coordinator.counters.limited += 1
            return
        if topic == self._status.topic:
            return self._status.heard(payload)
        if not self._flush_due:
            # Everything read in this turn of the loop shares one disk write.
            self._flush_due = True
            asyncio.get_running_loop().call_soon(self.flush)
        self.coordinator.receive(topic, payload, self.clock())

    async def _connect(self) -> None:
        coordinator, name = self.coordinator, self.coordinator.settings.name
        coordinator.disconnected()
        self._status.serial += 1
        client_id, will = _client_id(name, self.address.password), self._status.message("offline")
        self._connection = Connection(self.address, client_id, self._received, will, KEEPALIVE_S)
        self._sender = Sender(self._connection, coordinator.published)
        self._floodgate = Floodgate(self._connection, name, coordinator.site.nodes.ids)
        self._subscribed = len(coordinator.subscriptions)
        await self._connection.open([*coordinator.subscriptions, self._status.topic])
        self._check_for_rival()
        coordinator.connected(self.clock())
        self.flush()
        self._hooks.call("a connect callback", self.on_connect)

    def _check_for_rival(self) -> None:
        if self._status.must_give_way:
            raise _RivalError(
                f"another gateway already serves the site {self.coordinator.settings.name!r} at "
                f"{self.address}; stop it, or give this site another name"
            )

    async def _serve(self) -> None:
        while True:
            if self.connected:
                await self._serve_connection()
                log.warning("lost the broker at %s; reconnecting", self.address)
            self.coordinator.disconnected()
            await self._reconnect()

    async def _serve_connection(self) -> None:
        connection, last_status, ticks = self._connection, None, 0
        while not connection.lost.is_set():
            self._check_for_rival()
            connection.subscribe(self.coordinator.subscriptions[self._subscribed :])
            self._subscribed = len(self.coordinator.subscriptions)
            self._sender.settle()
            self._floodgate.tick()
            self._tick()
            if (status := self._status.message("online")) != last_status:
                connection.publish(last_status := status)
            ticks += 1
            if ticks == ECHO_TICKS and not self._status.echoed:
                # MQTT 3.1.1 has no way to refuse a message, so Mosquitto drops it and says thanks.
                log.error("the broker passes on nothing on %s; check its access rules", self._status.topic)
            with suppress(TimeoutError):
                async with asyncio.timeout(TICK_S):
                    await connection.lost.wait()

    def _tick(self) -> None:
        self.coordinator.tick(self.clock())
        self.flush()

    async def _reconnect(self) -> None:
        wait_s = FIRST_RECONNECT_S
        while True:
            await asyncio.sleep(wait_s)
            self._tick()
            try:
                await self._connect()
            except _RivalError:
                raise
            except BrokerError as error:
                self._log_refusal(error)
            else:
                self._last_refusal = ""
                return log.info("connected to the broker at %s", self.address)
            wait_s = min(2 * wait_s, LONGEST_RECONNECT_S)

    def _log_refusal(self, error: BrokerError) -> None:
        if str(error) != self._last_refusal:
            self._last_refusal = str(error)
            log.warning("%s; waiting for it", error)

    async def _say_goodbye(self) -> None:
        with suppress(TimeoutError):
            await asyncio.wait_for(self._connection.send(self._status.message("offline")), GOODBYE_TIMEOUT_S)
            if self.connected:  # The broker is well, so the next start need repeat nothing.
                self._sender.settle(after_s=0)


class _RivalError(BrokerError):
    """Trying again would not help."""
