"""Puts journal pages on the gateway's clock, and knows which stretches of time each node has told of."""

import math
import struct
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import msgpack
import numpy as np

from hushnet.coordinator.learning.history import SIGHTING, Sightings
from hushnet.coordinator.store.rows import CheckInRow
from hushnet.protocol.journal import ENTRY_BYTES, ENTRY_FORMAT
from hushnet.protocol.messages import CheckIn

# Over less time than this, the delay on the way would swamp the drift of a clock.
SHORTEST_SPAN_S = 30.0
# A sleep clock is off by a few percent at most; more is a page held up or a step of the gateway's clock.
LARGEST_DRIFT = 0.1

_ENTRY = np.dtype([("seq", "<u4"), ("age_ms", "<u4"), ("peak", "<f4"), ("flags", "u1")])


class _Page(NamedTuple):
    """A stored check-in. It was checked when it came in, and checking again would double the work."""

    boot: int
    seq: int
    uptime_ms: int
    config_version: int
    battery_mv: int | None
    faults: int
    dropped_reports: int
    dropped_entries: int
    backlog_ms: int | None
    page: bytes


class Gap(NamedTuple):
    """The node may have sensed events in this time that we will never hear of."""

    node: int
    start: float
    end: float


@dataclass
class Track:
    """One node's journal so far."""

    boot: int
    anchor_uptime_s: float
    anchor_at: float
    rate: float = 1.0
    """Gateway seconds per second of the node's clock."""
    checkin_seq: int = 0
    entry_seq: int = 0
    dropped: int = 0
    complete_until: float = 0.0

    def follow(self, uptime_s: float, at: float) -> None:
        if (span_s := uptime_s - self.anchor_uptime_s) >= SHORTEST_SPAN_S:
            rate = (at - self.anchor_at) / span_s
            if abs(rate - 1) < LARGEST_DRIFT:
                self.rate = rate
            self.anchor_uptime_s, self.anchor_at = uptime_s, at


def _sent_at(pages: Sequence[tuple[float, _Page]], position: int) -> float:
    """A page can be held up but never hurried, so the quickest page of a burst times them all."""
    sent_at, first = pages[position]
    for received_at, page in pages[position + 1 : position + 16]:
        later_s = (page.uptime_ms - first.uptime_ms) / 1000
        if page.boot == first.boot and 0 <= later_s < SHORTEST_SPAN_S:
            sent_at = min(sent_at, received_at - later_s)
    return sent_at


class Journals:
    def __init__(self, ids: Sequence[str]) -> None:
        self._index = {node: index for index, node in enumerate(ids)}
        self.tracks: dict[str, Track] = {}

    def complete_until(self, dead: Collection[int]) -> float:
        """Every living node has told of everything before this time."""
        absent = set(dead)
        living = [self.tracks.get(node) for node, index in self._index.items() if index not in absent]
        return min((track.complete_until if track else 0.0 for track in living), default=0.0)

    def read(self, rows: Sequence[CheckInRow]) -> tuple[Sightings, list[Gap]]:
        """The sightings that are new in these check-ins, and the gaps they reveal."""
        by_node: dict[str, list[tuple[float, _Page]]] = defaultdict(list)
        for row in rows:
            if row.node in self._index:
                fields = msgpack.unpackb(row.payload)[2 : 2 + len(CheckIn.FIELDS)]
                by_node[row.node].append((row.received_at, _Page(*fields)))
        gaps: list[Gap] = []
        packed, origins = [], []
        for node, pages in by_node.items():
            for position, (_, page) in enumerate(pages):
                at = _sent_at(pages, position)
                packed.append(self._new_entries(node, page, at, gaps))
                origins.append((self._index[node], at, self.tracks[node].rate))
        entries = np.frombuffer(b"".join(packed), _ENTRY)
        counts = np.array([len(part) // ENTRY_BYTES for part in packed], np.int64)
        nodes, sent_at, rates = np.repeat(np.reshape(origins, (-1, 3)), counts, axis=0).T
        sightings = np.empty(len(entries), SIGHTING)
        sightings["at"], sightings["node"] = sent_at - entries["age_ms"] * rates / 1000, nodes
        sightings["reading"], sightings["flags"] = entries["peak"], entries["flags"]
        return sightings, gaps

    def _new_entries(self, node: str, page: _Page, at: float, gaps: list[Gap]) -> bytes:
        index, uptime_s = self._index[node], page.uptime_ms / 1000
        track = self.tracks.get(node)
        if track is None or track.boot != page.boot:
            if track is not None:
                gaps.append(Gap(index, track.complete_until, at - uptime_s))
            track = self.tracks[node] = Track(page.boot, uptime_s, at, complete_until=at - uptime_s)
        if page.seq <= track.checkin_seq:
            return b""  # Overtaken by its own retry, which held the same entries.
        track.checkin_seq = page.seq
        track.follow(uptime_s, at)
        entries: bytes = page.page
        while entries and struct.unpack_from(ENTRY_FORMAT, entries)[0] <= track.entry_seq:
            entries = entries[ENTRY_BYTES:]
        kept_from = told_until = at - (page.backlog_ms or 0) * track.rate / 1000
        if entries:
            kept_from = at - struct.unpack_from(ENTRY_FORMAT, entries)[1] * track.rate / 1000
            track.entry_seq = struct.unpack(ENTRY_FORMAT, entries[-ENTRY_BYTES:])[0]
        if page.dropped_entries > track.dropped:
            gaps.append(Gap(index, track.complete_until, math.nextafter(kept_from, 0)))
        track.dropped, track.complete_until = page.dropped_entries, told_until
        return entries
