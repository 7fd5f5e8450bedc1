"""One MQTT connection: paho, driven by the asyncio loop.

paho's own loop uses select() and stalls near 340 clients; this way one process holds thousands. paho keeps
the session: login, will, subscriptions and keepalive. The packets that each report causes are handled here,
because paho's bookkeeping for them takes longer than all the rest that a report costs.
"""

import asyncio
import logging
import socket
import ssl
from collections.abc import Callable, Sequence
from typing import Any

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from hushnet.coordinator.core.hooks import Hooks
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.packets import plain_message, publish_packet
from hushnet.coordinator.gateway.stream import Stream
from hushnet.coordinator.gateway.tls import client_context

log = logging.getLogger(__name__)

KEEPALIVE_S = 30
CHECKS_PER_KEEPALIVE = 6  # How often paho may send a ping or notice that one went unanswered.
REPLY_TIMEOUT_S = 15.0  # A small broker answers slowly while hundreds of nodes connect at once.
CLOSE_TIMEOUT_S = 1.0
TOPICS_PER_PACKET = 32  # Keeps a subscription within the broker's largest packet.
PACKET_IDS = range(0x8000, 0x10000)  # paho numbers its subscriptions from 1.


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
        self._on_message, self._keepalive_s = on_message, keepalive_s
        self._hooks = Hooks()
        self._loop = asyncio.get_running_loop()
        self._stream: Stream | None = None
        self._sent = 0
        self._unconfirmed: dict[bytes, Callable[[], None] | None] = {}
        self._reply: asyncio.Future[Sequence[ReasonCode] | None] = self._loop.create_future()
        client = self._client = paho.Client(
            CallbackAPIVersion.VERSION2, client_id, protocol=paho.MQTTv311, reconnect_on_failure=False
        )
        if address.username is not None:
            client.username_pw_set(address.username, address.password)
        if address.tls:
            client.tls_set_context(client_context(address))
        if will is not None:
            client.will_set(will.topic, will.payload, will.qos, will.retain)
        client.on_connect = lambda _client, _data, _flags, reason, _properties: self._replied([reason])
        client.on_subscribe = lambda _client, _data, _mid, reasons, _properties: self._replied(reasons)
        client.on_message = self._received

    @property
    def behind(self) -> bool:
        """Messages come faster than they are read."""
        return self._stream is not None and self._stream.behind

    async def open(self, subscriptions: Sequence[str] = (), qos: int = 0) -> None:
        """Connect and subscribe, or raise BrokerError."""
        host, port = self.address.host, self.address.port
        try:
            await asyncio.to_thread(self._client.connect, host, port, self._keepalive_s)
            self._attach()
        except ssl.SSLCertVerificationError as error:
            cause: object = error.verify_message
            raise BrokerError(f"the broker at {self.address} has a wrong certificate: {cause}") from error
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", None) or error
            raise BrokerError(f"can't reach the broker at {self.address}: {cause}") from error
        try:
            await self._accepted("the connection")
            if subscriptions:
                self._reply = self._loop.create_future()
                if self.lost.is_set():
                    self._replied(None)
                self._client.subscribe([(topic, qos) for topic in subscriptions])
                await self._accepted(f"the subscription to {', '.join(subscriptions)}")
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
        if self._stream is None or self._stream.closed:
            return
        packet_id = b""
        if message.qos:
            self._sent += 1
            packet_id = PACKET_IDS[self._sent % len(PACKET_IDS)].to_bytes(2)
            if packet_id in self._unconfirmed:  # The broker has stopped answering.
                return self.abort()
            self._unconfirmed[packet_id] = on_delivered
        self._stream.send(publish_packet(message, packet_id))

    async def send(self, message: Publish) -> None:
        """Publish at QoS 1, and wait until the broker has it, the connection is lost or the time is up."""
        delivered = asyncio.Event()
        self.publish(message._replace(qos=1), delivered.set)
        waits = [asyncio.ensure_future(event.wait()) for event in (delivered, self.lost)]
        try:
            await asyncio.wait(waits, timeout=REPLY_TIMEOUT_S, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for wait in waits:
                wait.cancel()

    async def close(self) -> None:
        """Say goodbye, so that the broker drops the will."""
        if self._stream is not None and not self._stream.closed:
            self._stream.send(bytes([paho.DISCONNECT, 0]))
            self._stream.write()
            try:
                # The broker hangs up once it has read everything; hanging up first could cut that short.
                async with asyncio.timeout(CLOSE_TIMEOUT_S):
                    await self.lost.wait()
            except TimeoutError:
                pass
            finally:
                self.abort()

    def abort(self) -> None:
        """Drop the connection without a goodbye, so that the broker sends the will."""
        if self._stream is not None:
            self._stream.close()

    def _attach(self) -> None:
        sock = self._client.socket()
        if not isinstance(sock, socket.socket):
            raise BrokerError(f"the broker at {self.address} closed the connection")
        self._stream = Stream(sock, self._take, self._closed)
        client: Any = self._client
        client._sock = self._stream  # paho has no public way to be given a socket.
        self._housekeeping = self._loop.call_later(0, self._keep_alive)

    def _closed(self) -> None:
        self.lost.set()
        self._housekeeping.cancel()
        # Later, so that a refusal which paho is still handling gets to be the reply.
        self._loop.call_soon(self._replied, None)

    def _keep_alive(self) -> None:
        self._housekeeping = self._loop.call_later(self._keepalive_s / CHECKS_PER_KEEPALIVE, self._keep_alive)
        self._client.loop_misc()

    def _take(self, packet: bytearray) -> None:
        if packet[0] == paho.PUBACK:
            if callback := self._unconfirmed.pop(bytes(packet[2:]), None):
                self._hooks.call("confirming a message", (callback,))
            return
        if packet[0] == paho.PUBLISH and (message := plain_message(packet)):
            return self._hooks.call("handling a message", (self._on_message,), *message)
        try:
            self._client.loop_read()
            if self._client.want_write():  # What was asked of paho from within its callback.
                self._client.loop_write()
        except Exception as error:
            # paho would take up the same packet for ever, so the connection must go.
            log.debug("the connection to %s broke: %r", self.address, error)
            self.abort()

    def _received(self, _client: object, _data: object, message: paho.MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self._hooks.call("handling a message", (self._on_message,), topic, bytes(message.payload))

    def _replied(self, reasons: Sequence[ReasonCode] | None) -> None:
        if not self._reply.done():
            self._reply.set_result(reasons)

    async def _accepted(self, what: str) -> None:
        broker = f"the broker at {self.address}"
        try:
            reasons = await asyncio.wait_for(self._reply, REPLY_TIMEOUT_S)
        except TimeoutError:
            raise BrokerError(f"{broker} did not answer in {REPLY_TIMEOUT_S:g} s") from None
        if reasons is None:
            raise BrokerError(f"{broker} closed the connection; is it an MQTT port, and is TLS right?")
        for reason in reasons:
            if reason.is_failure:
                raise BrokerError(f"{broker} refused {what}: {reason}")
