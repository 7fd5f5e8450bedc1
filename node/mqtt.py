"""The part of MQTT 3.1.1 that a node needs, as bytes in and bytes out. Everything travels at QoS 0.

umqtt would not do: it blocks with no timeout, and allocates whatever length a packet claims.
"""

import struct

from hushnet.node.compat import const
from hushnet.protocol.codec import ProtocolError

CONNACK = 2
PUBLISH = 3
SUBACK = 9
DISCONNECT = b"\xe0\x00"

_CLEAN_SESSION = const(0x02)
_HAS_PASSWORD = const(0x40)
_HAS_USERNAME = const(0x80)
_MAX_HEADER_BYTES = const(5)


def _text(text: str) -> bytes:
    data = text.encode()
    return struct.pack(">H", len(data)) + data


def _packet(first: int, body: bytes) -> bytes:
    header = bytearray((first,))
    size = len(body)
    while size > 0x7F:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    header.append(size)
    return bytes(header) + body


def connect(client_id: str, username: "str | None", password: "str | None", keepalive_s: int) -> bytes:
    flags, login = _CLEAN_SESSION, b""
    if username is not None:
        flags, login = flags | _HAS_USERNAME, _text(username)
        if password is not None:
            flags, login = flags | _HAS_PASSWORD, login + _text(password)
    return _packet(
        0x10, _text("MQTT") + struct.pack(">BBH", 4, flags, keepalive_s) + _text(client_id) + login
    )


def subscribe(*topics: str) -> bytes:
    return _packet(0x82, b"\x00\x01" + b"".join([_text(topic) + b"\x00" for topic in topics]))


def publish(topic: str, payload: bytes) -> bytes:
    return _packet(0x30, _text(topic) + payload)


class Parser:
    """Cuts a stream into (kind, topic, rest) packets; only a PUBLISH has a topic.

    A packet longer than `max_body_bytes` is passed over as it arrives. Hanging up instead would let one
    oversized retained config cut the node off for good.
    """

    def __init__(self, max_body_bytes: int) -> None:
        self.max_body_bytes = max_body_bytes
        self.held = b""
        self.skip_bytes = 0

    def feed(self, data: bytes) -> "list[tuple[int, bytes, bytes]]":
        """The packets that `data` completes. Raises ProtocolError if the stream is not MQTT."""
        packets: list[tuple[int, bytes, bytes]] = []
        self.held += data
        while True:
            skipped = min(self.skip_bytes, len(self.held))
            self.skip_bytes -= skipped
            held = self.held = self.held[skipped:]
            start, size = _header(held)
            if start and size > self.max_body_bytes:
                self.skip_bytes = start + size
            elif start and start + size <= len(held):
                packets.append(_split(held[0], held[start : start + size]))
                self.skip_bytes = start + size
            else:
                return packets


def _header(data: bytes) -> "tuple[int, int]":
    """Where the body starts and how long it is, or zeros if the header is not all there."""
    size = 0
    for at in range(1, _MAX_HEADER_BYTES):
        if at >= len(data):
            return 0, 0
        size |= (data[at] & 0x7F) << 7 * (at - 1)
        if data[at] < 0x80:
            return at + 1, size
    raise ProtocolError("bad MQTT length")


def _split(first: int, body: bytes) -> "tuple[int, bytes, bytes]":
    if first >> 4 != PUBLISH:
        return first >> 4, b"", body
    topic_end = 2 + int.from_bytes(body[:2], "big")
    start = topic_end + (2 if first & 0x06 else 0)  # Above QoS 0 a packet id follows the topic.
    if start > len(body):
        raise ProtocolError("bad MQTT topic")
    return PUBLISH, body[2:topic_end], body[start:]
