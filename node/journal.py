"""The bounded record of sensed events, which lets the coordinator see misses and collisions."""

import struct

from hushnet.protocol.journal import ACKNOWLEDGED, ENTRY_FORMAT, PAGE_ENTRIES
from hushnet.protocol.messages import MAX_U32

RECORD_FORMAT = "<IqfB"  # seq, at_ms, peak, flags
RECORD_BYTES = 17


class Entry:
    """One sensed event. `at_ms` is when it passed the threshold, or when it peaked if it never did."""

    def __init__(self, seq: int, at_ms: int, peak: float, flags: int = 0) -> None:
        self.seq = seq
        self.at_ms = at_ms
        self.peak = peak
        self.flags = flags

    def record(self) -> bytes:
        return struct.pack(RECORD_FORMAT, self.seq, self.at_ms, self.peak, self.flags)


class Journal:
    """Entries are kept packed: as objects they would take ten times the board's memory."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.records = bytearray()
        self.dropped = 0

    @property
    def entries(self) -> "list[Entry]":
        return [
            Entry(*struct.unpack_from(RECORD_FORMAT, self.records, at))
            for at in range(0, len(self.records), RECORD_BYTES)
        ]

    def has_before(self, seq: int) -> bool:
        return bool(self.records) and struct.unpack_from("<I", self.records)[0] < seq

    def add(self, entry: Entry) -> None:
        if len(self.records) >= self.size * RECORD_BYTES:
            self.records[:RECORD_BYTES] = b""
            self.dropped += 1
        if self.size:
            self.records.extend(entry.record())

    def update(self, entry: Entry) -> None:
        """Note a change in the event that goes on."""
        at = self._find(entry.seq)
        if at >= 0:
            flags = self.records[at + RECORD_BYTES - 1] | entry.flags
            struct.pack_into(RECORD_FORMAT, self.records, at, entry.seq, entry.at_ms, entry.peak, flags)

    def mark_acknowledged(self, seq: int) -> None:
        at = self._find(seq)
        if at >= 0:
            self.records[at + RECORD_BYTES - 1] |= ACKNOWLEDGED

    def page(self, before_seq: int, now_ms: int) -> "tuple[bytes, int, int | None]":
        """The oldest entries below `before_seq`, the last one's number, and the age of the next."""
        page, last_seq = b"", 0
        for at in range(0, len(self.records), RECORD_BYTES):
            seq, at_ms, peak, flags = struct.unpack_from(RECORD_FORMAT, self.records, at)
            age = age_ms(at_ms, now_ms)
            if seq >= before_seq or at == PAGE_ENTRIES * RECORD_BYTES:
                return page, last_seq, age
            page += struct.pack(ENTRY_FORMAT, seq, age, peak, flags)
            last_seq = seq
        return page, last_seq, None

    def forget_through(self, seq: int) -> None:
        records, end = self.records, 0
        while end < len(records) and struct.unpack_from("<I", records, end)[0] <= seq:
            end += RECORD_BYTES
        records[:end] = b""

    def _find(self, seq: int) -> int:
        """Where its record starts, or a negative number. From the end, since it is mostly the last."""
        at = len(self.records) - RECORD_BYTES
        while at >= 0 and struct.unpack_from("<I", self.records, at)[0] != seq:
            at -= RECORD_BYTES
        return at


def age_ms(at_ms: int, now_ms: int) -> int:
    age = now_ms - at_ms
    return age if 0 <= age <= MAX_U32 else max(0, min(age, MAX_U32))
