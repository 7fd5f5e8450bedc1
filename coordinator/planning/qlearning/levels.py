"""The agents' states: a ladder of thresholds for each node."""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints, as_readings
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.problem import Problem

LEVELS = 32


@dataclass(frozen=True, eq=False)
class Ladder:
    """Nodes x levels. Level 0 reports least, usually nothing (inf); each next level has a lower threshold."""

    thresholds: Floats

    @staticmethod
    def of(problem: Problem) -> "Ladder":
        """The events a node reports grow with the square of its level: even steps of range, in any unit."""
        fewest, most = problem.depth_limits
        steps = np.linspace(0, 1, LEVELS) ** 2
        depths = [np.ceil(fewest + step * (most - fewest)).astype(np.int64) for step in steps]
        rungs = np.column_stack([problem.plan(problem.thresholds_for(depth)).thresholds for depth in depths])
        return Ladder(np.minimum.accumulate(np.where(np.isnan(rungs), np.inf, rungs), axis=1))

    def nearest(self, plan: Plan) -> Ints:
        """The lowest level that reports all that `plan` does."""
        wanted = np.where(np.isnan(plan.thresholds), np.inf, plan.thresholds)
        return np.asarray((self.thresholds[:, :-1] > wanted[:, None]).sum(axis=1))

    def at(self, levels: Ints) -> Floats:
        """Thresholds as a plan has them: NaN for standby."""
        thresholds = self.thresholds[np.arange(len(levels)), levels]
        return np.where(np.isinf(thresholds), np.nan, thresholds)

    def bands(self, table: EventTable) -> Ints:
        """For each entry, the first level at which its node reports it; LEVELS if none does."""
        bands = np.zeros(len(table.nodes), np.int64)
        for rung in self.thresholds.T:
            bands += table.readings < as_readings(rung)[table.nodes]
        return bands
