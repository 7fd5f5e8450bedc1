"""Loss and reports as functions of one number per node, for the general-purpose optimisers.

That number, the node's *reach*, is the root of N times the share of events it reports. So it grows like
a range, and is about 1 in a good plan on a site of any size and unit.
"""

from typing import Protocol

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.landscapes.counted import CountedLandscape
from hushnet.coordinator.planning.landscapes.paper import PaperLandscape
from hushnet.coordinator.planning.problem import Problem

_PENALTY = 100.0
"""Reports per event that a whole event over the target counts as: above any price a good plan pays."""
_EVENTS_PER_NODE = 100


class Landscape(Protocol):
    low: Floats
    high: Floats

    def start(self, max_loss: float) -> Floats:
        """The reaches of the equal threshold for this target."""

    def measure(self, reach: Floats) -> tuple[float, float]:
        """Loss and report cost per event."""

    def slope(self, reach: Floats, blur: float) -> Floats:
        """The gradient of the loss, with each threshold softened over `blur` if the loss has steps."""

    def along(self, reach: Floats, node: int) -> tuple[Floats, Floats]:
        """The reaches that one node could have, rising, and the loss at each."""

    def plan(self, reach: Floats) -> Plan: ...


def landscape_of(problem: Problem, rng: np.random.Generator) -> Landscape:
    if problem.objective == "paper":
        return PaperLandscape(problem)
    return CountedLandscape(problem, problem.sample(_EVENTS_PER_NODE, rng), rng)


def penalised(landscape: Landscape, reach: Floats, max_loss: float) -> float:
    """One number to minimise, for methods that can't take a constraint."""
    loss, reports = landscape.measure(reach)
    return reports + _PENALTY * max(loss - max_loss, 0)


def random_reaches(landscape: Landscape, count: int, rng: np.random.Generator) -> Floats:
    """Random plans, from a third of the usual reach to three times it."""
    scales = np.geomspace(1 / 3, 3, count)[:, None]
    return np.clip(scales * rng.uniform(0.3, 1.7, (count, len(landscape.low))), landscape.low, landscape.high)
