"""Wi-Fi, TCP, TLS and the MQTT login, without ever blocking for long."""

import errno
import select
import socket
import time

import network

from hushnet.node import mqtt
from hushnet.node.board.settings import CA_FILE, Settings
from hushnet.node.compat import const
from hushnet.protocol import topics
from hushnet.protocol.codec import MAX_BYTES
from hushnet.protocol.messages import Ack, Config

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

CONFIG_WAIT_MS = 2000  # NATS sends a retained message after its SUBACK. Only spent if there is none.
LONGEST_WAIT_MS = 20  # How soon a finished join or an active wake pin is noticed.
_WIFI_RECONNECTS = const(3)  # The driver's default is to try for ever.
_READ_BYTES = const(64)  # Even if it is all two-byte packets, they fit the heap.
_IPPROTO_TCP = const(6)  # The same numbers in lwIP and on Linux; not every port names them.
_TCP_NODELAY = const(1)


class Link:
    """Before each wait it calls `spare_ms`, which does the caller's other work, raises OSError once the
    deadline has passed, and otherwise says how long the wait may be.
    """

    def __init__(self, settings: Settings, spare_ms: "Callable[[], int]") -> None:
        self.settings = settings
        self.spare_ms = spare_ms
        self.step = "Wi-Fi"
        self.wlan: Any = None
        self.tcp: Any = None
        self.stream: Any = None
        self.config_topic = self._topic(Config.TOPIC).encode()
        self.parser = mqtt.Parser(4 + len(self.config_topic) + MAX_BYTES)
        self.packets: list[tuple[int, bytes, bytes]] = []

    def _topic(self, leaf: str) -> str:
        return topics.node_topic(self.settings.site, self.settings.node, leaf)

    def open(self) -> None:
        """Returns subscribed, so no ACK can be missed. If it raises, `step` says how far it came."""
        self._join()
        self.step = "connection"
        self._connect()
        self.step = "login"
        self._log_in()
        self.step = "exchange"

    def _join(self) -> None:
        settings = self.settings
        wlan = self.wlan = network.WLAN(network.STA_IF)
        wlan.active(True)
        wlan.config(reconnects=_WIFI_RECONNECTS)
        if settings.wifi_power_dbm is not None:
            wlan.config(txpower=settings.wifi_power_dbm)
        if settings.ifconfig:
            address, netmask, router, dns = settings.ifconfig
            wlan.ifconfig((address, netmask, router, dns))
        wlan.connect(settings.wifi_ssid, settings.wifi_password)
        # `status()` is no reason to give up early: it can still hold the last try's failure.
        while not wlan.isconnected():
            time.sleep_ms(self.spare_ms())

    def _connect(self) -> None:
        settings = self.settings
        host = settings.broker_ip or settings.broker_host
        address = socket.getaddrinfo(host, settings.broker_port, socket.AF_INET, socket.SOCK_STREAM)[0][-1]
        self.stream = self.tcp = socket.socket(socket.AF_INET, socket.SOCK_STREAM)
        self.tcp.setblocking(False)
        self.tcp.setsockopt(_IPPROTO_TCP, _TCP_NODELAY, 1)
        try:
            self.tcp.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        while not self._wait(select.POLLOUT):
            pass
        if settings.tls:
            import tls

            context: Any = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            context.verify_mode = tls.CERT_REQUIRED
            with open(CA_FILE, "rb") as file:
                context.load_verify_locations(file.read())
            # The first write then drives the handshake, a step at a time.
            self.stream = context.wrap_socket(
                self.tcp, server_hostname=settings.broker_host, do_handshake_on_connect=False
            )

    def _log_in(self) -> None:
        settings = self.settings
        client_id = topics.client_id(settings.site, settings.node)
        # Outlasts the deadline, so no ping is needed. 0 would keep a dead connection for ever.
        keepalive_s = settings.deadline_ms // 1000 + 5
        self._write(mqtt.connect(client_id, settings.username, settings.password, keepalive_s))
        if self._expect(mqtt.CONNACK)[1:] != b"\x00":
            raise OSError("the broker refused the login")
        self._write(mqtt.subscribe(self._topic(Ack.TOPIC), self._topic(Config.TOPIC)))
        self._expect(mqtt.SUBACK)  # Even a refusal will do: the alarms can still go out.

    def publish(self, leaf: str, payload: bytes) -> None:
        self._write(mqtt.publish(self._topic(leaf), payload))

    def receive(self) -> "list[tuple[bool, bytes]]":
        """Wait briefly. Returns each payload that came, after whether it was on the config topic."""
        if not self.packets:
            self._read()
        packets, self.packets = self.packets, []
        return [(topic == self.config_topic, rest) for kind, topic, rest in packets if kind == mqtt.PUBLISH]

    def _expect(self, kind: int) -> bytes:
        while True:
            for packet in self.packets:
                if packet[0] == kind:
                    return packet[2]
            # A broker may send the retained config ahead of the SUBACK. Keep that, and only that.
            self.packets = [packet for packet in self.packets if packet[1] == self.config_topic][-1:]
            self._read()

    def _wait(self, event: int) -> bool:
        poller = select.poll()
        poller.register(self.stream, event)
        return bool(poller.poll(self.spare_ms()))

    def _read(self) -> None:
        if self._wait(select.POLLIN):
            data = self.stream.read(_READ_BYTES)
            if data == b"":
                raise OSError("the broker hung up")
            self.packets += self.parser.feed(data or b"")

    def _write(self, data: bytes) -> None:
        while data:
            data = data[self.stream.write(data) or 0 :]
            if data:
                self._wait(select.POLLOUT)

    def close(self) -> None:
        """Each step is tried whatever the one before did: above all, the radio must go off."""
        if self.step == "exchange":
            _attempt(lambda: self.stream.write(mqtt.DISCONNECT))
        if self.tcp:
            _attempt(self.stream.close)
            _attempt(self.tcp.close)  # After a failed handshake, TLS has let go of it.
        if self.wlan:
            _attempt(self.wlan.disconnect)
            _attempt(lambda: self.wlan.active(False))


def _attempt(action: "Callable[[], object]") -> None:
    try:
        action()
    except (OSError, RuntimeError):
        pass
