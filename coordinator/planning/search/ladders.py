"""Each node's events, loudest first, laid out so that numpy can move many nodes in one step.

A node's *depth* is how many of its events it reports, so a threshold is a rung on its ladder.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.planning.problem import Problem

Values = NDArray[np.float32]

_BATCH_EVENTS = 1 << 17
"""Keeps a batch's temporary arrays in the processor's cache."""
_COLOURS = 64


@dataclass(frozen=True, eq=False)
class Batch:
    """Nodes that move at once. Row `i` of each array is node `nodes[i]` in copy `copies[i]`."""

    nodes: Ints
    copies: Ints
    low: Ints
    """The depth at the top of the ladder. *Steps* count the events below it."""
    events: Ints
    """The event that each step adds, numbered through all copies. Column 0 is a filler."""
    steps: NDArray[np.signedinteger]
    """The column numbers of `events`."""
    row_starts: Ints
    """Where each row starts in the flattened `events`."""
    rungs: Ints
    """The steps that a node may stop at, as places in the flattened `events`."""
    costs: Values
    """The report cost of each rung; infinite where it repeats the one before."""
    prior: Values
    """How likely each rung is to be drawn when nothing else decides, as a logarithm."""


@dataclass(frozen=True, eq=False)
class Ladders:
    """Each node may move between depth `low` and depth `high`, stopping at up to `rung_count` rungs."""

    problem: Problem
    low: Ints
    high: Ints
    rung_count: int
    shallow_bias: float = 0.0
    """At 0 all depths are as likely to be tried, at 1 all orders of magnitude are."""

    def colours(self, keep_apart: Ints) -> list[Ints]:
        """Groups the free nodes so that two of a group share no event down to depth `keep_apart`."""
        columns = self.problem.table.columns
        free = np.flatnonzero(self.high > self.low)
        free = free[np.argsort((self.low - self.high)[free], kind="stable")]
        taken = np.zeros(len(self.problem.table), dtype=np.uint64)
        colours = np.empty(len(free), dtype=np.int64)
        for index, node in enumerate(free):
            events = columns.events[columns.starts[node] :][self.low[node] : keep_apart[node]]
            used = int(np.bitwise_or.reduce(taken[events]))
            first_free = (~used & (used + 1)).bit_length() - 1
            # Past the last colour nodes have to share, which only makes their moves less exact.
            colours[index] = colour = first_free if first_free < _COLOURS else index % _COLOURS
            taken[events] |= np.uint64(1 << colour)
        return [free[colours == colour] for colour in np.unique(colours)]

    def batches(self, nodes: Ints, copies: int) -> list[Batch]:
        """Cuts a colour, whose longest ladders come first, into batches."""
        batches = []
        while len(nodes):
            size = max(1, _BATCH_EVENTS // (copies * int(self.high[nodes[0]] - self.low[nodes[0]])))
            batches.append(self._batch(nodes[:size], copies))
            nodes = nodes[size:]
        return batches

    def _batch(self, nodes: Ints, copies: int) -> Batch:
        columns = self.problem.table.columns
        low, lengths = self.low[nodes], (self.high - self.low)[nodes]
        steps = np.arange(lengths.max() + 1)
        entries = (columns.starts[nodes] + low)[:, None] + steps
        readings = columns.readings.take(entries, mode="clip")
        # Equal readings pass or fail together, so a rung between them moves down to their end.
        can_stop = np.ones(entries.shape, dtype=bool)
        can_stop[:, 1:] = readings[:, 1:] != readings[:, :-1]
        stops = np.where(can_stop & (steps < lengths[:, None]), steps, lengths[:, None])
        next_stop = np.minimum.accumulate(stops[:, ::-1], axis=1)[:, ::-1]
        rungs = np.take_along_axis(next_stop, self._spaced(lengths), axis=1)
        gaps = np.diff(rungs, axis=1, prepend=-1)
        costs = np.where(gaps > 0, self.problem.costs[nodes, None] * rungs, np.inf)
        prior = np.log(np.maximum(gaps, 1)) - self.shallow_bias * np.log1p(rungs)
        copy = np.repeat(np.arange(copies), len(nodes))
        row_starts = np.arange(len(copy)) * len(steps)
        events = np.tile(columns.events.take(entries - 1, mode="clip"), (copies, 1))
        return Batch(
            nodes=np.tile(nodes, copies),
            copies=copy,
            low=np.tile(low, copies),
            events=events + copy[:, None] * len(self.problem.table),
            steps=steps.astype(np.min_scalar_type(-len(steps))),
            row_starts=row_starts,
            rungs=np.tile(rungs, (copies, 1)) + row_starts[:, None],
            costs=np.tile(costs.astype(np.float32), (copies, 1)),
            prior=np.tile(prior.astype(np.float32), (copies, 1)),
        )

    def _spaced(self, lengths: Ints) -> Ints:
        """Every step of a short ladder; on a long one, rungs that are closer where more are tried."""
        numbers = np.arange(min(self.rung_count, lengths.max()) + 1)
        spread: Floats = (numbers / numbers[-1]) ** (1 + self.shallow_bias) * lengths[:, None]
        return np.minimum(np.maximum(spread.round().astype(np.int64), numbers), lengths[:, None])
