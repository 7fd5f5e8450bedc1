"""One MQTT connection: paho, driven by the asyncio loop.

paho's own loop uses select() and stalls near 340 clients; this way one process holds thousands.
"""

import asyncio
import logging
import socket
import ssl
from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from hushnet.coordinator.core.hooks import Hooks
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.tls import client_context

log = logging.getLogger(__name__)

KEEPALIVE_S = 30
CHECKS_PER_KEEPALIVE = 6  # How often paho may send a ping or notice that one went unanswered.
REPLY_TIMEOUT_S = 15.0  # A small broker answers slowly while hundreds of nodes connect at once.
CLOSE_TIMEOUT_S = 1.0
READ_BURST = 256  # Messages per turn of the loop: enough to share one disk write, few enough to stay fair.
MAX_BACKLOG = 20_000  # A broker that leaves this many messages waiting counts as lost.
TOPICS_PER_PACKET = 32  # Keeps a subscription within the broker's largest packet.


class Connection:
    """Lives from `open` until it is closed or lost; to reconnect, make a new one."""

    def __init__(
        self,
        address: Address,
        client_id: str,
        on_message: Callable[[str, bytes], None],
        will: Publish | None = None,
        keepalive_s: int = KEEPALIVE_S,
    ) -> None:
        self.address = address
        self.lost = asyncio.Event()
        self.behind = False
        """Messages come faster than they are read."""
        self._keepalive_s = keepalive_s
        self._hooks = Hooks()
        self._loop = asyncio.get_running_loop()
        self._on_message = on_message
        self._unconfirmed: deque[tuple[paho.MQTTMessageInfo, Callable[[], None] | None]] = deque()
        self._unwritten = 0
        self._reply: asyncio.Future[Sequence[ReasonCode] | None] = self._loop.create_future()
        self._housekeeping: asyncio.TimerHandle | None = None
        self._progress = False
        client = self._client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=paho.MQTTv311, reconnect_on_failure=False
        )
        client.max_inflight_messages_set(0)  # No limit, or an alarm would queue behind other messages.
        if address.username is not None:
            client.username_pw_set(address.username, address.password)
        if address.tls:
            client.tls_set_context(client_context(address))
        if will is not None:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._replied([reason])
        client.on_subscribe = lambda _client, _data, _mid, reasons, _properties: self._replied(reasons)
        client.on_message = lambda _client, _data, message: self._received(message)

    async def open(self, subscriptions: Sequence[str] = (), qos: int = 0) -> None:
        """Connect and subscribe, or raise BrokerError."""
        host, port = self.address.host, self.address.port
        try:
            await asyncio.to_thread(self._client.connect, host, port, self._keepalive_s)
        except ssl.SSLCertVerificationError as error:
            cause: object = error.verify_message
            raise BrokerError(f"the broker at {self.address} has a wrong certificate: {cause}") from error
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BrokerError(f"can't reach the broker at {self.address}: {cause}") from error
        self._attach()
        try:
            await self._accepted("the connection")
            if subscriptions:
                self._reply = self._loop.create_future()
                self._client.subscribe([(topic, qos) for topic in subscriptions])
                await self._accepted(f"the subscription to {subscriptions[0]}")
        except BaseException:
            self.abort()
            raise

    def subscribe(self, filters: Sequence[str]) -> None:
        """On an open connection, without waiting for the answer."""
        for at in range(0, len(filters), TOPICS_PER_PACKET):
            self._client.subscribe([(topic, 0) for topic in filters[at : at + TOPICS_PER_PACKET]])

    def unsubscribe(self, topic: str) -> None:
        self._client.unsubscribe(topic)

    def publish(self, message: Publish, on_delivered: Callable[[], None] | None = None) -> None:
        """Queue a message; on a lost connection it is dropped. `on_delivered` runs at the broker's PUBACK."""
        if self.lost.is_set() or self._housekeeping is None:
            return
        info = self._client.publish(message.topic, message.payload, message.qos, message.retain)
        self._unwritten += 1
        if info.rc != paho.MQTT_ERR_SUCCESS or max(self._unwritten, len(self._unconfirmed)) > MAX_BACKLOG:
            self.abort()
        elif message.qos:
            self._unconfirmed.append((info, on_delivered))

    async def send(self, message: Publish) -> None:
        """Publish, and wait until the broker has it, the connection is lost or the time is up."""
        delivered = asyncio.Event()
        self.publish(message, delivered.set)
        waits = [asyncio.ensure_future(event.wait()) for event in (delivered, self.lost)]
        try:
            await asyncio.wait(waits, timeout=REPLY_TIMEOUT_S, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for wait in waits:
                wait.cancel()

    async def close(self) -> None:
        if self._housekeeping is None or self.lost.is_set():
            return
        self._client.disconnect()
        try:
            await asyncio.wait_for(self.lost.wait(), CLOSE_TIMEOUT_S)
        except TimeoutError:
            pass
        finally:
            self.abort()

    def _attach(self) -> None:
        client, loop = self._client, self._loop
        sock: Any = client.socket()
        if sock is None:
            raise BrokerError(f"the broker at {self.address} closed the connection")
        # Without it a request and its reply take 80 ms, not 1.
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket, self._fd = sock, sock.fileno()
        client.on_socket_register_write = lambda *_: self._want_write()
        client.on_socket_unregister_write = lambda *_: self._wrote_all()
        client.on_socket_close = lambda *_: self._detach()
        loop.add_reader(self._fd, self._read)
        if client.want_write():
            self._want_write()
        self._housekeeping = loop.call_later(0, self._keep_alive)

    def _want_write(self) -> None:
        if not self.lost.is_set():
            self._loop.add_writer(self._fd, self._drive, self._client.loop_write)

    def _wrote_all(self) -> None:
        self._unwritten = 0
        if not self.lost.is_set():
            self._loop.remove_writer(self._fd)

    def _detach(self) -> None:
        # Once only: the descriptor's number may already belong to another connection.
        if self.lost.is_set():
            return
        self.lost.set()
        if self._housekeeping is not None:
            self._housekeeping.cancel()
        if not self._loop.is_closed():
            self._loop.remove_reader(self._fd)
            self._loop.remove_writer(self._fd)
            # Later, so that a refusal which paho is still handling gets to be the reply.
            self._loop.call_soon(self._replied, None)

    def abort(self) -> None:
        """Drop an open connection without a goodbye, so that the broker sends the will."""
        self._detach()
        self._socket.close()

    def _keep_alive(self) -> None:
        self._housekeeping = self._loop.call_later(self._keepalive_s / CHECKS_PER_KEEPALIVE, self._keep_alive)
        self._drive(self._client.loop_misc)

    def _read(self) -> None:
        for _ in range(READ_BURST):
            self._progress = False
            self._drive(self._client.loop_read)
            self._settle()
            if self.lost.is_set():
                return
            if not self._progress:
                break
        self.behind = self._progress
        # Bytes that TLS has already decrypted never make the socket readable again.
        if self.address.tls and self._socket.pending():
            self._loop.call_soon(self._read)

    def _drive(self, step: Callable[[], object]) -> None:
        """After an exception paho would take up the same packet for ever, so the connection must go."""
        if self.lost.is_set():
            return
        try:
            step()
        except Exception as error:
            log.debug("the connection to %s broke: %r", self.address, error)
            self.abort()

    def _received(self, message: paho.MQTTMessage) -> None:
        self._progress = True
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self._hooks.call("handling a message", (self._on_message,), topic, bytes(message.payload))

    def _settle(self) -> None:
        """PUBACKs come in order. paho's callback for them would cost more than all else for each ACK."""
        while self._unconfirmed and self._unconfirmed[0][0].is_published():
            self._progress = True
            if callback := self._unconfirmed.popleft()[1]:
                self._hooks.call("confirming a message", (callback,))

    def _replied(self, reasons: Sequence[ReasonCode] | None) -> None:
        if not self._reply.done():
            self._reply.set_result(reasons)

    async def _accepted(self, what: str) -> None:
        try:
            reasons = await asyncio.wait_for(self._reply, REPLY_TIMEOUT_S)
        except TimeoutError:
            raise BrokerError(
                f"the broker at {self.address} did not answer in {REPLY_TIMEOUT_S:g} s"
            ) from None
        if reasons is None:
            raise BrokerError(
                f"the broker at {self.address} closed the connection; is it an MQTT port, and is TLS right?"
            )
        for reason in reasons:
            if reason.is_failure:
                raise BrokerError(f"the broker at {self.address} refused {what}: {reason}")
