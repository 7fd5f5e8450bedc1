"""The few MQTT packets that are too frequent to leave to paho."""

from paho.mqtt.client import PUBLISH

from hushnet.coordinator.core.wire import Publish

_MAX_HEADER_BYTES = 5


def packet_end(data: bytearray, start: int) -> int | None:
    """Where the MQTT packet at `start` ends; None while its header is incomplete."""
    size = 0
    for at in range(start + 1, min(start + _MAX_HEADER_BYTES, len(data))):
        size |= (data[at] & 0x7F) << 7 * (at - start - 1)
        if data[at] < 0x80:
            return at + 1 + size
    if len(data) >= start + _MAX_HEADER_BYTES:
        raise ConnectionError("not MQTT")
    return None


def publish_packet(message: Publish, packet_id: bytes) -> bytes:
    """At QoS 1 if there is a packet id."""
    topic = message.topic.encode()
    size = 2 + len(topic) + len(packet_id) + len(message.payload)
    head = [PUBLISH | bool(packet_id) << 1 | message.retain]
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes([*head, size, len(topic) >> 8, len(topic) & 0xFF]) + topic + packet_id + message.payload


def plain_message(packet: bytearray) -> tuple[str, bytes] | None:
    """Topic and payload of a short PUBLISH at QoS 0. Anything else is left to paho."""
    if len(packet) < 4 or packet[1] > 0x7F or (topic_end := 4 + packet[3]) > len(packet) or packet[2]:
        return None
    return packet[4:topic_end].decode(errors="replace"), bytes(packet[topic_end:])
