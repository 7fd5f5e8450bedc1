"""What a learning method is given, and what it gives back."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from hushnet.coordinator.learning.healing import Limits
from hushnet.coordinator.learning.judging import Comparison, compare
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.settings import Settings


class Proposal(NamedTuple):
    plan: Plan
    reason: str


@dataclass(frozen=True, eq=False)
class Situation:
    site: Site
    settings: Settings
    limits: Limits
    current: Plan
    """The plan in force, with the limits applied."""
    costs: Floats | None
    """What a report costs each node, if their batteries differ."""
    rng: np.random.Generator

    def compare(self, table: EventTable, new: Plan, old: Plan | None = None) -> Comparison:
        new, old = self.limits.in_effect(new), self.limits.in_effect(old or self.current)
        return compare(table, new, old, self.site.channel, self.settings.redundancy, self.costs)

    def problem(self, table: EventTable, max_loss: float) -> Problem:
        problem = site_problem(self.site, self.settings, table, max_loss)
        return replace(problem, pins=self.limits.fixed, report_costs=self.costs)


def site_problem(site: Site, settings: Settings, table: EventTable, max_loss: float) -> Problem:
    shares = None if settings.max_share is None else np.full(table.node_count, settings.max_share)
    return Problem(site, table, max_loss, settings.redundancy, ceiling=settings.ceiling, max_shares=shares)
