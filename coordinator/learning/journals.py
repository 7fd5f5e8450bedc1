"""Puts journal pages on the gateway's clock, and knows which stretches of time each node has told of."""

import math
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hushnet.coordinator.core.wire import decode
from hushnet.coordinator.learning.history import SIGHTING, Sightings
from hushnet.coordinator.store.rows import CheckInRow
from hushnet.protocol.journal import unpack_page
from hushnet.protocol.messages import CheckIn

# Over less time than this, the delay on the way would swamp the drift of a clock.
SHORTEST_SPAN_S = 30.0
# A sleep clock is off by a few percent at most; more is a page held up or a step of the gateway's clock.
LARGEST_DRIFT = 0.1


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


def _sent_at(pages: Sequence[tuple[float, CheckIn]], position: int) -> float:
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
        by_node: dict[str, list[tuple[float, CheckIn]]] = defaultdict(list)
        for row in rows:
            if row.node in self._index and isinstance(page := decode(row.payload), CheckIn):
                by_node[row.node].append((row.received_at, page))
        sightings: list[tuple[float, int, float, int]] = []
        gaps: list[Gap] = []
        for node, pages in by_node.items():
            for position, (_, page) in enumerate(pages):
                sightings += self._read_page(node, page, _sent_at(pages, position), gaps)
        return np.array(sightings, SIGHTING), gaps

    def _read_page(
        self, node: str, page: CheckIn, at: float, gaps: list[Gap]
    ) -> list[tuple[float, int, float, int]]:
        index, uptime_s = self._index[node], page.uptime_ms / 1000
        track = self.tracks.get(node)
        if track is None or track.boot != page.boot:
            if track is not None:
                gaps.append(Gap(index, track.complete_until, at - uptime_s))
            track = self.tracks[node] = Track(page.boot, uptime_s, at, complete_until=at - uptime_s)
        if page.seq <= track.checkin_seq:
            return []  # Overtaken by its own retry, which held the same entries.
        track.checkin_seq = page.seq
        if (span_s := uptime_s - track.anchor_uptime_s) >= SHORTEST_SPAN_S:
            rate = (at - track.anchor_at) / span_s
            if abs(rate - 1) < LARGEST_DRIFT:
                track.rate = rate
            track.anchor_uptime_s, track.anchor_at = uptime_s, at
        seconds_per_ms = track.rate / 1000
        entries = [entry for entry in unpack_page(page.page) if entry[0] > track.entry_seq]
        sightings = [(at - age_ms * seconds_per_ms, index, peak, flags) for _, age_ms, peak, flags in entries]
        told_until = at - (page.backlog_ms or 0) * seconds_per_ms
        if page.dropped_entries > track.dropped:
            kept_from = sightings[0][0] if sightings else told_until
            gaps.append(Gap(index, track.complete_until, math.nextafter(kept_from, 0)))
        track.dropped, track.complete_until = page.dropped_entries, told_until
        if entries:
            track.entry_seq = entries[-1][0]
        return sightings
