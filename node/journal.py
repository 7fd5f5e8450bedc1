"""The bounded record of sensed events, which lets the coordinator see misses and collisions."""

import struct

from hushnet.protocol.journal import ACKNOWLEDGED, ENTRY_FORMAT, PAGE_ENTRIES
from hushnet.protocol.messages import MAX_U32


class Entry:
    """One sensed event. `at_ms` is when it passed the threshold, or when it peaked if it never did."""

    def __init__(self, seq: int, at_ms: int, peak: float, flags: int = 0) -> None:
        self.seq = seq
        self.at_ms = at_ms
        self.peak = peak
        self.flags = flags


class Journal:
    def __init__(self, size: int) -> None:
        self.size = size
        self.entries: list[Entry] = []
        self.dropped = 0

    def add(self, entry: Entry) -> None:
        self.entries.append(entry)
        if len(self.entries) > self.size:
            self.entries.pop(0)
            self.dropped += 1

    def mark_acknowledged(self, seq: int) -> None:
        for entry in reversed(self.entries):
            if entry.seq == seq:
                entry.flags |= ACKNOWLEDGED
                return

    def page(self, before_seq: int, now_ms: int) -> "tuple[bytes, int, int | None]":
        """The oldest entries below `before_seq`, the last one's number, and the age of the next."""
        entries = [entry for entry in self.entries[:PAGE_ENTRIES] if entry.seq < before_seq]
        page = b"".join(
            [
                struct.pack(ENTRY_FORMAT, entry.seq, age_ms(entry.at_ms, now_ms), entry.peak, entry.flags)
                for entry in entries
            ]
        )
        count = len(entries)
        backlog_ms = age_ms(self.entries[count].at_ms, now_ms) if count < len(self.entries) else None
        return page, entries[-1].seq if entries else 0, backlog_ms

    def forget_through(self, seq: int) -> None:
        self.entries = [entry for entry in self.entries if entry.seq > seq]


def age_ms(at_ms: int, now_ms: int) -> int:
    return max(0, min(now_ms - at_ms, MAX_U32))
