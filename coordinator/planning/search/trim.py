"""The last word on a plan: drops the reports that the target can do without."""

import numpy as np

from hushnet.coordinator.model.arrays import Ints
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.search.state import State

_SLACK_MOVES, _SMALL_TABLE = 12, 12_000
"""A price can't use up the last few allowed losses; on a small table they are worth a per cent or two."""


def trim(problem: Problem, depths: Ints, slots: Ints) -> Ints:
    """First every report that delivers nothing, then those that are cheapest to lose."""
    trimmer = _Trimmer(problem, depths, slots)
    low = problem.depth_limits[0]
    for node in np.argsort(depths, kind="stable").tolist():
        if depths[node] > low[node]:
            trimmer.raise_to(node, trimmer.cheapest(node, 0)[1])
    for _ in range(_SLACK_MOVES if len(problem.table) <= _SMALL_TABLE else 0):
        slack = problem.allowed_losses - trimmer.short()
        working = np.flatnonzero(trimmer.depths > low).tolist()
        if slack <= 0 or not working:
            break
        (worth, depth), node = max((trimmer.cheapest(node, slack), node) for node in working)
        if not worth:
            break
        trimmer.raise_to(node, depth)
    return trimmer.depths


class _Trimmer:
    def __init__(self, problem: Problem, depths: Ints, slots: Ints) -> None:
        self._problem, self._slots, self.depths = problem, slots, depths.copy()
        self._senders = State(problem, depths, slots, 1).senders[:, 0].view(np.uint8)

    def short(self) -> int:
        return int(np.count_nonzero(self._problem.is_short(self._senders)))

    def cheapest(self, node: int, slack: int) -> tuple[float, int]:
        """Of the depths that lose at most `slack` more events, the one that saves most for each lost."""
        depth, entries = int(self.depths[node]), self._entries(node, self._problem.depth_limits[0][node])
        columns = self._problem.table.columns
        senders = self._senders[:, columns.events[entries][::-1]]
        was_short = self._problem.is_short(senders)
        senders[self._slots[node]] -= 1
        lost = np.cumsum(self._problem.is_short(senders).astype(np.int64) - was_short)
        readings = columns.readings[entries][::-1]
        allowed = (lost <= slack) & np.append(readings[1:] != readings[:-1], True)
        saved = np.arange(1, len(lost) + 1) * self._problem.costs[node]
        worth = np.where(allowed, saved / np.maximum(lost, 1), 0)
        return float(worth.max()), depth - 1 - int(worth.argmax()) if worth.any() else depth

    def raise_to(self, node: int, depth: int) -> None:
        self._senders[self._slots[node], self._problem.table.columns.events[self._entries(node, depth)]] -= 1
        self.depths[node] = depth

    def _entries(self, node: int, from_depth: int) -> slice:
        start = self._problem.table.columns.starts[node]
        return slice(start + from_depth, start + self.depths[node])
