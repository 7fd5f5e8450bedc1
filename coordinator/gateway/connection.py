"""One MQTT connection: paho, driven by the asyncio loop.

paho's own loop uses select() and stalls near 340 clients; this way one process holds thousands.
"""

import asyncio
import socket
from collections.abc import Callable, Sequence
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.tls import client_context

KEEPALIVE_S = 30
HOUSEKEEPING_S = 5.0  # How often paho may send a ping or notice that one went unanswered.
REPLY_TIMEOUT_S = 15.0  # A small broker answers slowly while hundreds of nodes connect at once.
CLOSE_TIMEOUT_S = 1.0
READ_BURST = 256  # Messages per turn of the loop: enough to share one disk write, few enough to stay fair.
IN_FLIGHT = 200


class Connection:
    """Lives from `open` until it is closed or lost; to reconnect, make a new one."""

    def __init__(
        self,
        address: Address,
        client_id: str,
        on_message: Callable[[str, bytes], None],
        will: Publish | None = None,
    ) -> None:
        self.address = address
        self.lost = asyncio.Event()
        self._loop = asyncio.get_running_loop()
        self._on_message = on_message
        self._on_delivered: dict[int, Callable[[], None]] = {}
        self._reply: asyncio.Future[Sequence[ReasonCode] | None] = self._loop.create_future()
        self._housekeeping: asyncio.TimerHandle | None = None
        self._progress = False
        client = self._client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=paho.MQTTv311, reconnect_on_failure=False
        )
        client.max_inflight_messages_set(IN_FLIGHT)
        if address.username is not None:
            client.username_pw_set(address.username, address.password)
        if address.tls:
            client.tls_set_context(client_context(address))
        if will is not None:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._replied([reason])
        client.on_subscribe = lambda _client, _data, _mid, reasons, _properties: self._replied(reasons)
        client.on_publish = lambda _client, _data, mid, _reason, _properties: self._delivered(mid)
        client.on_message = lambda _client, _data, message: self._received(message)

    async def open(self, subscriptions: Sequence[str] = (), qos: int = 0) -> None:
        """Connect and subscribe, or raise BrokerError."""
        try:
            await asyncio.to_thread(self._client.connect, self.address.host, self.address.port, KEEPALIVE_S)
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

    def publish(self, message: Publish, on_delivered: Callable[[], None] | None = None) -> None:
        """Queue a message; on a lost connection it is dropped. `on_delivered` runs at the broker's PUBACK."""
        if not self.lost.is_set():
            info = self._client.publish(message.topic, message.payload, message.qos, message.retain)
            if on_delivered is not None and info.rc == paho.MQTT_ERR_SUCCESS:
                self._on_delivered[info.mid] = on_delivered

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
        self._housekeeping = loop.call_later(HOUSEKEEPING_S, self._keep_alive)

    def _want_write(self) -> None:
        if not self.lost.is_set():
            self._loop.add_writer(self._fd, self._client.loop_write)

    def _wrote_all(self) -> None:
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
        self._detach()
        self._socket.close()

    def _keep_alive(self) -> None:
        self._housekeeping = self._loop.call_later(HOUSEKEEPING_S, self._keep_alive)
        self._client.loop_misc()

    def _read(self) -> None:
        for _ in range(READ_BURST):
            self._progress = False
            self._client.loop_read()
            if self.lost.is_set():
                return
            if not self._progress:
                break
        # Bytes that TLS has already decrypted never make the socket readable again.
        if self.address.tls and self._socket.pending():
            self._loop.call_soon(self._read)

    def _received(self, message: paho.MQTTMessage) -> None:
        self._progress = True
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self._on_message(topic, bytes(message.payload))

    def _delivered(self, mid: int) -> None:
        self._progress = True
        if callback := self._on_delivered.pop(mid, None):
            callback()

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
            raise BrokerError(f"the broker at {self.address} closed the connection; is it an MQTT port?")
        for reason in reasons:
            if reason.is_failure:
                raise BrokerError(f"the broker at {self.address} refused {what}: {reason}")
