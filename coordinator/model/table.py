"""The sparse table of events x nodes that all planning, scoring and emulation works on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from hushnet.coordinator.model.arrays import Flags, Floats, Indices, Ints, Readings, as_readings, spans


@dataclass(frozen=True, eq=False)
class Columns:
    """A table by node: node `n` sensed `events[starts[n]:starts[n + 1]]`, loudest first."""

    starts: Ints
    events: Indices
    readings: Readings

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    def depths(self, thresholds: Floats) -> Ints:
        """How many events each node reports at these thresholds. Bisects all columns at once."""
        limits = as_readings(thresholds)
        low, high = self.starts[:-1].copy(), self.starts[1:].copy()
        while len(open_ := np.flatnonzero(low < high)):
            middle = (low[open_] + high[open_]) // 2
            passes = self.readings[middle] >= limits[open_]
            low[open_[passes]] = middle[passes] + 1
            high[open_[~passes]] = middle[~passes]
        return low - self.starts[:-1]

    def stops_around(self, depths: Ints) -> tuple[Ints, Ints]:
        """The nearest depths at or above and at or below these that don't part equal readings."""
        wanted = np.clip(depths, 0, self.lengths)
        just_louder = np.nextafter(as_readings(self.reading_at(wanted)), np.float32(np.inf))
        above = np.where(wanted < self.lengths, self.depths(just_louder.astype(np.float64)), wanted)
        return above, self.depths(self.reading_at(wanted - 1))

    def nearest_stops(self, depths: Floats) -> Ints:
        above, below = self.stops_around(depths.round().astype(np.int64))
        return np.where(depths - above < below - depths, above, below)

    def reading_at(self, ranks: Ints) -> Floats:
        """Each node's reading of that rank, from 0 for the loudest; NaN where it has none."""
        exists = (ranks >= 0) & (ranks < self.lengths)
        readings = np.full(len(ranks), np.nan)
        readings[exists] = self.readings[(self.starts[:-1] + ranks)[exists]]
        return readings


@dataclass(frozen=True, eq=False)
class EventTable:
    """Event `e` was sensed by `nodes[starts[e]:starts[e + 1]]`, with the same slice of `readings`.

    An event that no node sensed keeps its empty row: it counts as missed.
    """

    node_count: int
    starts: Ints
    nodes: Indices
    readings: Readings
    positions: Floats | None = None
    """Where each event happened, events x 2, if that is known."""
    even: bool = False
    """The events are spread evenly and not at random, and so is every run of rows."""

    def __len__(self) -> int:
        return len(self.starts) - 1

    def event_of_entry(self) -> Indices:
        return np.repeat(np.arange(len(self), dtype=np.int32), np.diff(self.starts))

    def passes(self, thresholds: Floats) -> Flags:
        """For each entry, a board's decision: reading >= threshold in 32 bits, and never on NaN."""
        return self.readings >= as_readings(thresholds).take(self.nodes)

    def above(self, thresholds: Floats) -> "EventTable":
        """The same events with only the readings that pass each node's threshold."""
        kept = np.flatnonzero(self.passes(thresholds))
        if len(kept) == len(self.nodes):
            return self
        starts = np.searchsorted(kept, self.starts).astype(np.int64)
        return replace(self, starts=starts, nodes=self.nodes[kept], readings=self.readings[kept])

    def first(self, count: int) -> "EventTable":
        """The first events, without copying them."""
        starts = self.starts[: count + 1]
        nodes, readings = self.nodes[: starts[-1]], self.readings[: starts[-1]]
        positions = None if self.positions is None else self.positions[:count]
        return EventTable(self.node_count, starts, nodes, readings, positions, self.even)

    def take(self, rows: ArrayLike) -> "EventTable":
        """The events with these row numbers, in that order."""
        picked = np.asarray(rows, dtype=np.int64)
        lengths = self.starts[picked + 1] - self.starts[picked]
        entries = spans(self.starts[picked], lengths)
        starts = np.concatenate([[0], np.cumsum(lengths)])
        positions = None if self.positions is None else self.positions[picked]
        return EventTable(self.node_count, starts, self.nodes[entries], self.readings[entries], positions)

    @cached_property
    def columns(self) -> Columns:
        from scipy.sparse import csr_matrix  # Slow to import, and only planning needs it.

        shape = (len(self), self.node_count)
        by_node = csr_matrix((self.readings, self.nodes, self.starts), shape=shape).tocsc()
        starts, events, readings = by_node.indptr.astype(np.int64), by_node.indices, by_node.data
        for node in range(self.node_count):
            column = slice(starts[node], starts[node + 1])
            order = np.argsort(-readings[column])
            events[column], readings[column] = events[column][order], readings[column][order]
        return Columns(starts, events, readings)


def join_tables(tables: Sequence[EventTable]) -> EventTable:
    """The rows of one or more tables over the same nodes, one table after the other."""
    starts = np.cumsum(np.concatenate([[0], *(np.diff(table.starts) for table in tables)]))
    placed = [table.positions for table in tables if table.positions is not None]
    return EventTable(
        tables[0].node_count,
        starts,
        np.concatenate([table.nodes for table in tables]),
        np.concatenate([table.readings for table in tables]),
        np.concatenate(placed) if len(placed) == len(tables) else None,
    )
