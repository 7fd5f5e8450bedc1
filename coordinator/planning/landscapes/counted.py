"""The true score: senders counted event by event, on a sample of the problem's events."""

from dataclasses import replace

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints, spans
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.landscapes.soft import soft_loss
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.slots import spread_slots
from hushnet.coordinator.planning.solvers.equal import equal

_SOFT_EDGE = 8
"""Readings more than this many blurs past a threshold count as not reported."""


class CountedLandscape:
    """Slots stay those of the equal threshold during the search, and are spread again for the result."""

    def __init__(self, problem: Problem, sample: Problem, rng: np.random.Generator) -> None:
        self._problem, self._sample, self._rng = problem, sample, rng
        self._columns, self._events = sample.table.columns, len(sample.table)
        self._depth_per_square = self._events / len(sample.site.nodes)
        self.low, self.high = (self._reach(depths) for depths in sample.depth_limits)
        self._slots = np.zeros(len(self.low), dtype=np.int64)
        if problem.slots > 1:
            self._slots = equal(sample, rng).slots
        # Equal readings pass together, so a depth among them counts only to where they begin.
        readings = self._columns.readings
        begins = np.ones(len(readings) + 1, dtype=bool)
        begins[1:-1] = readings[1:] != readings[:-1]
        begins[self._columns.starts] = True
        self._stops = np.maximum.accumulate(np.where(begins, np.arange(len(begins)), 0))
        self._held = np.zeros(len(self.low), dtype=np.int64)
        self._held_senders = self._senders(self._held)
        self._held_short = self._events

    def start(self, max_loss: float) -> Floats:
        plan = equal(replace(self._sample, max_loss=max_loss), self._rng)
        return self._reach(self._columns.depths(plan.thresholds))

    def measure(self, reach: Floats) -> tuple[float, float]:
        depths = self._depths(reach)
        short = int(np.count_nonzero(self._sample.is_short(self._senders(depths))))
        return short / self._events, float((depths * self._sample.costs).sum()) / self._events

    def slope(self, reach: Floats, blur: float) -> Floats:
        return self.soften(reach, blur)[1]

    def soften(self, reach: Floats, blur: float) -> tuple[float, Floats]:
        """The loss and its gradient if each node reported with a chance that falls smoothly at its reach."""
        depths = np.minimum(
            (reach + _SOFT_EDGE * blur) ** 2 * self._depth_per_square, self._sample.depth_limits[1]
        )
        lengths = depths.astype(np.int64)
        entries = spans(self._columns.starts[:-1], lengths)
        nodes = np.repeat(np.arange(len(reach)), lengths)
        needed = np.sqrt((entries - self._columns.starts[nodes] + 0.5) / self._depth_per_square)
        logits = (reach[nodes] - needed) / blur
        loss, by_logit = soft_loss(self._sample, self._columns.events[entries], self._slots[nodes], logits)
        return loss, np.bincount(nodes, weights=by_logit, minlength=len(reach)) / blur

    def along(self, reach: Floats, node: int) -> tuple[Floats, Floats]:
        low, high = (int(limit[node]) for limit in self._sample.depth_limits)
        depths = self._depths(reach)
        depths[node] = low
        self._hold(depths)
        first = self._columns.starts[node]
        senders = self._held_senders[:, self._columns.events[first + low : first + high]]
        before = self._sample.is_short(senders)
        senders[self._slots[node]] += 1
        changes = np.concatenate([[0], self._sample.is_short(senders).astype(np.int64) - before])
        places = first + np.arange(low, high + 1)
        stops = self._stops[places] == places
        return self._reach(places[stops] - first), (self._held_short + np.cumsum(changes))[
            stops
        ] / self._events

    def plan(self, reach: Floats) -> Plan:
        problem = self._problem
        thresholds = problem.plan(self._sample.thresholds_for(self._depths(reach))).thresholds
        slottings = (self._slots, spread_slots(problem, thresholds))
        return min((problem.plan(thresholds, slots) for slots in slottings), key=problem.rank)

    def _reach(self, depths: Ints) -> Floats:
        return np.sqrt(depths / self._depth_per_square)

    def _depths(self, reach: Floats) -> Ints:
        wanted = np.clip(
            (reach**2 * self._depth_per_square).round().astype(np.int64), *self._sample.depth_limits
        )
        firsts = self._columns.starts[:-1]
        return np.asarray(self._stops[firsts + wanted] - firsts)

    def _senders(self, depths: Ints) -> Ints:
        """Slots x events."""
        places = self._columns.events[spans(self._columns.starts[:-1], depths)]
        if self._sample.slots > 1:
            places = places + np.repeat(self._slots * self._events, depths)
        return np.bincount(places, minlength=self._sample.slots * self._events).reshape(-1, self._events)

    def _hold(self, depths: Ints) -> None:
        """Brings the kept counts to these depths, which is quick when few nodes have moved."""
        for node in np.flatnonzero(depths != self._held):
            ends = self._columns.starts[node] + np.sort([depths[node], self._held[node]])
            events = self._columns.events[ends[0] : ends[1]]
            self._held_short -= int(self._sample.is_short(self._held_senders[:, events]).sum())
            self._held_senders[self._slots[node], events] += np.sign(depths[node] - self._held[node])
            self._held_short += int(self._sample.is_short(self._held_senders[:, events]).sum())
        self._held = depths
