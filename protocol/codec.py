"""A small MessagePack codec for the board, byte for byte like `msgpack` with `use_single_float`.

It reads every type but extensions, and refuses input past fixed limits so that no packet can exhaust a
board's heap or stack.
"""

import struct

MAX_BYTES = 250  # One ESP-NOW frame, so the same messages suit a link without MQTT.
MAX_DEPTH = 4

_CONSTANTS = {0xC0: None, 0xC2: False, 0xC3: True}
_NUMBERS = "fdBHIQbhiq"  # struct codes of the markers 0xCA to 0xD3
_LENGTHS = {0xC4: "B", 0xC5: "H", 0xC6: "I", 0xD9: "B", 0xDA: "H", 0xDB: "I"}
_COUNTS = "HIHI"  # arrays and maps, 0xDC to 0xDF


class ProtocolError(ValueError):
    """The bytes are not a message that this release understands."""


def pack(value: object) -> bytes:
    """Encode None, bool, int, float (in 32 bits), str, bytes, and lists or tuples of them."""
    out = bytearray()
    _pack(value, out)
    return bytes(out)


def _pack(value: object, out: bytearray) -> None:
    if value is None:
        out.append(0xC0)
    elif value is True or value is False:
        out.append(0xC3 if value else 0xC2)
    elif isinstance(value, int):
        _pack_int(value, out)
    elif isinstance(value, float):
        out.extend(struct.pack(">Bf", 0xCA, value))
    elif isinstance(value, bytes):
        _pack_sized(value, 0xC4, out)
    elif isinstance(value, str):
        text = value.encode()
        if len(text) < 32:
            out.append(0xA0 | len(text))
            out.extend(text)
        else:
            _pack_sized(text, 0xD9, out)
    elif isinstance(value, (list, tuple)):
        if len(value) < 16:
            out.append(0x90 | len(value))
        else:
            out.extend(struct.pack(">BH", 0xDC, len(value)))
        for item in value:
            _pack(item, out)
    else:
        raise TypeError("no MessagePack form")


def _pack_int(value: int, out: bytearray) -> None:
    if -32 <= value < 128:
        out.append(value & 0xFF)
        return
    marker, magnitude = (0xCC, value) if value > 0 else (0xD0, ~value << 1)
    for bits in (8, 16, 32, 64):
        if not magnitude >> bits:
            out.extend(struct.pack(">B" + _NUMBERS[marker - 0xCA], marker, value))
            return
        marker += 1
    raise OverflowError("integer past 64 bits")


def _pack_sized(data: bytes, marker: int, out: bytearray) -> None:
    if len(data) > 0xFFFF:
        raise OverflowError("longer than 65535 bytes")
    if len(data) > 0xFF:
        marker += 1
    out.extend(struct.pack(">B" + _LENGTHS[marker], marker, len(data)))
    out.extend(data)


def unpack(data: bytes) -> object:
    """Decode exactly one value, or raise ProtocolError."""
    if len(data) > MAX_BYTES:
        raise ProtocolError("too long")
    reader = _Reader(data)
    value = reader.value(0)
    if reader.at != len(data):
        raise ProtocolError("bytes after the value")
    return value


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 0

    def take(self, size: int) -> bytes:
        start = self.at
        self.at += size
        if self.at > len(self.data):
            raise ProtocolError("cut short")
        return bytes(self.data[start : self.at])

    def number(self, code: str) -> float:
        code = ">" + code
        number: float = struct.unpack(code, self.take(struct.calcsize(code)))[0]
        return number

    def text(self, size: int) -> str:
        try:
            return self.take(size).decode()
        except UnicodeError:
            raise ProtocolError("text is not UTF-8")

    def value(self, depth: int) -> object:
        marker = self.take(1)[0]
        if marker < 0x80:
            return marker
        if marker >= 0xE0:
            return marker - 256
        if marker < 0xA0:
            return self.container(marker & 0x0F, marker < 0x90, depth)
        if marker < 0xC0:
            return self.text(marker & 0x1F)
        if marker in _CONSTANTS:
            return _CONSTANTS[marker]
        if 0xCA <= marker <= 0xD3:
            return self.number(_NUMBERS[marker - 0xCA])
        if marker in _LENGTHS:
            size = int(self.number(_LENGTHS[marker]))
            return self.take(size) if marker < 0xD9 else self.text(size)
        if marker >= 0xDC:
            return self.container(int(self.number(_COUNTS[marker - 0xDC])), marker >= 0xDE, depth)
        raise ProtocolError("unsupported type")

    def container(self, count: int, is_map: bool, depth: int) -> object:
        if depth >= MAX_DEPTH:
            raise ProtocolError("nested too deeply")
        if count > len(self.data) - self.at:
            raise ProtocolError("cut short")
        if not is_map:
            return [self.value(depth + 1) for _ in range(count)]
        pairs = {}
        for _ in range(count):
            key = self.value(depth + 1)
            if not isinstance(key, (str, bytes)):
                raise ProtocolError("map key is not text")
            pairs[key] = self.value(depth + 1)
        return pairs
