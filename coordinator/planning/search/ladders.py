"""Each node's events, loudest first, laid out so that numpy can move many nodes in one step.

A node's *depth* is how many of its events it reports, so a threshold is a rung on its ladder.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.model.table import Columns

_BATCH_RUNGS = 1 << 16
"""Keeps a batch's temporary arrays in the processor's cache."""
_COLOURS = 64


@dataclass(frozen=True, eq=False)
class Batch:
    """Nodes that share few events and so can move at once. Row `i` of each array is `nodes[i]`."""

    nodes: Ints
    copies: Ints
    """Which of the side-by-side searches each row belongs to."""
    first: Ints
    """The depth of rung 0."""
    events: Ints
    """The event that each step down the ladder adds."""
    costs: NDArray[np.float32]
    """The report cost of each rung; infinite for one past the end or between two equal readings."""
    steps: NDArray[np.int32]


def make_batches(
    columns: Columns, low: Ints, high: Ints, costs: Floats, event_count: int, copies: int, keep_apart: Ints
) -> list[Batch]:
    """Ladders from depth `low` to `high`. Two nodes of a batch share no event down to `keep_apart`."""
    free = np.flatnonzero(high > low)
    free = free[np.argsort(low[free] - high[free], kind="stable")]
    colours = _colour(columns, free, low, keep_apart, event_count)
    batches = []
    for colour in np.unique(colours):
        waiting = free[colours == colour]
        while len(waiting):
            size = max(1, _BATCH_RUNGS // (copies * int((high - low)[waiting[0]])))
            batches.append(_batch(columns, waiting[:size], low, high, costs, event_count, copies))
            waiting = waiting[size:]
    return batches


def _colour(columns: Columns, nodes: Ints, low: Ints, high: Ints, event_count: int) -> Ints:
    """Greedy colouring with a bit per colour and event. Past the last colour, nodes have to share."""
    taken = np.zeros(event_count, dtype=np.uint64)
    colours = np.empty(len(nodes), dtype=np.int64)
    for index, node in enumerate(nodes):
        events = columns.events[columns.starts[node] :][low[node] : high[node]]
        used = int(np.bitwise_or.reduce(taken[events]))
        colour = (~used & (used + 1)).bit_length() - 1
        colours[index] = colour = colour if colour < _COLOURS else index % _COLOURS
        taken[events] |= np.uint64(1 << colour)
    return colours


def _batch(
    columns: Columns, nodes: Ints, low: Ints, high: Ints, costs: Floats, event_count: int, copies: int
) -> Batch:
    lengths = (high - low)[nodes, None]
    rungs = np.arange(lengths.max() + 1)
    entries = (columns.starts[nodes] + low[nodes])[:, None] + rungs
    tied = columns.readings.take(entries - 1, mode="clip") == columns.readings.take(entries, mode="clip")
    depths = low[nodes, None] + rungs
    closed = (rungs > lengths) | (tied & (depths > 0) & (depths < columns.lengths[nodes, None]))
    rung_costs = np.where(closed, np.inf, costs[nodes, None] * rungs).astype(np.float32)
    copy = np.repeat(np.arange(copies), len(nodes))
    events = np.tile(columns.events.take(entries - 1, mode="clip"), (copies, 1))
    return Batch(
        nodes=np.tile(nodes, copies),
        copies=copy,
        first=np.tile(low[nodes], copies),
        events=events + copy[:, None] * event_count,
        costs=np.tile(rung_costs, (copies, 1)),
        steps=rungs.astype(np.int32),
    )
