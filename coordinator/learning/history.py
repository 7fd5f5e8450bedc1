"""Events as they were rebuilt from what the nodes sent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hushnet.coordinator.model.arrays import Flags, Floats, Ints, spans
from hushnet.coordinator.model.table import EventTable

SIGHTING = np.dtype([("at", "<f8"), ("node", "<i4"), ("reading", "<f4"), ("flags", "u1")])
"""One node's record of one event: Unix seconds, node index, peak reading, and the journal's flags."""
Sightings = NDArray[np.void]


def no_sightings() -> Sightings:
    return np.empty(0, SIGHTING)


@dataclass(frozen=True, eq=False)
class History:
    """Event `e` happened at `times[e]` and has the next `sizes[e]` sightings. One may have none."""

    node_count: int
    times: Floats
    sizes: Ints
    sightings: Sightings

    @staticmethod
    def unsensed(node_count: int, times: Sequence[float] = ()) -> "History":
        return History(node_count, np.array(times, float), np.zeros(len(times), np.int64), no_sightings())

    def __len__(self) -> int:
        return len(self.times)

    @property
    def starts(self) -> Ints:
        return np.concatenate([[0], np.cumsum(self.sizes)])

    @property
    def table(self) -> EventTable:
        return EventTable(
            self.node_count, self.starts, self.sightings["node"].copy(), self.sightings["reading"].copy()
        )

    def count_per_event(self, chosen: Flags) -> Ints:
        return np.bincount(np.repeat(np.arange(len(self)), self.sizes)[chosen], minlength=len(self))

    def take(self, rows: ArrayLike) -> "History":
        """By row numbers or by a mask."""
        picked = np.arange(len(self))[np.asarray(rows)]
        entries = spans(self.starts[picked], self.sizes[picked])
        return History(self.node_count, self.times[picked], self.sizes[picked], self.sightings[entries])

    def followed_by(self, later: "History") -> "History":
        return History(
            self.node_count,
            np.concatenate([self.times, later.times]),
            np.concatenate([self.sizes, later.sizes]),
            np.concatenate([self.sightings, later.sightings]),
        )

    def latest(self, most_events: int, most_sightings: int) -> "History":
        starts = self.starts
        first = max(len(self) - most_events, int(np.searchsorted(starts, starts[-1] - most_sightings)))
        return History(
            self.node_count, self.times[first:], self.sizes[first:], self.sightings[starts[first] :]
        )

    def sole_sensers(self) -> Ints:
        """For each event, the one node that sensed it, or -1 if there were more or none."""
        nodes = np.full(len(self), -1, np.int64)
        nodes[self.sizes == 1] = self.sightings["node"][self.starts[:-1][self.sizes == 1]]
        return nodes
