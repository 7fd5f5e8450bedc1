"""The paper's closed forms, with its signs put right and per event, that is, divided by its alpha.

They take the nodes to be independent and ignore the walls, so they are far from what a count gives.
"""

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.slots import spread_slots

_LARGEST_EXPONENT = 20.0
"""A node with this exponent reports all events but two in a billion."""
_LINE_POINTS = 400


def farthest_corner_m2(xy: Floats, bounds: tuple[float, float, float, float]) -> Floats:
    """The paper's w: each node's squared distance to the farthest corner of the area."""
    return np.asarray((np.maximum(xy - bounds[:2], bounds[2:] - xy) ** 2).sum(axis=1))


def report_share(exponents: Floats) -> Floats:
    """The paper's F_Z. A node's exponent is 2 range^2 / w."""
    return -np.expm1(-exponents)


def missed(exponents: Floats) -> Floats:
    return np.asarray(np.exp(-exponents.sum(axis=-1)))


def delivered(exponents: Floats) -> Floats:
    """The chance that exactly one node reports."""
    return np.asarray(missed(exponents) * np.expm1(exponents).sum(axis=-1))


class PaperLandscape:
    """Here reach^2 / N is the exponent, which is the paper's share while that is small."""

    def __init__(self, problem: Problem) -> None:
        site = problem.site
        self._problem, self._count = problem, len(site.nodes)
        self._collides = site.channel == "slotted"
        self._reach_per_m = np.sqrt(2 * self._count / farthest_corner_m2(site.nodes.xy, site.area.bounds))
        longest = np.sqrt(_LARGEST_EXPONENT * self._count)
        self.low = np.minimum(site.range_m(problem.highest) * self._reach_per_m, longest)
        self.high = np.minimum(site.range_m(problem.lowest) * self._reach_per_m, longest)

    def start(self, max_loss: float) -> Floats:
        ranges = np.linspace(0, 1, 5 * _LINE_POINTS) ** 2 * (self.high / self._reach_per_m).max()

        def reach_at(range_m: float) -> Floats:
            return np.clip(range_m * self._reach_per_m, self.low, self.high)

        losses = np.array([self.measure(reach_at(range_m))[0] for range_m in ranges])
        return reach_at(ranges[np.argmax(losses <= max(max_loss, losses.min()))])

    def measure(self, reach: Floats) -> tuple[float, float]:
        exponents = reach**2 / self._count
        loss = 1 - delivered(exponents) if self._collides else missed(exponents)
        return float(loss), float((report_share(exponents) * self._problem.costs).sum())

    def slope(self, reach: Floats, blur: float) -> Floats:
        exponents = reach**2 / self._count
        by_exponent = -missed(exponents)
        if self._collides:
            by_exponent = delivered(exponents) - missed(exponents) * np.exp(exponents)
        return by_exponent * 2 * reach / self._count

    def along(self, reach: Floats, node: int) -> tuple[Floats, Floats]:
        others = np.delete(reach, node) ** 2 / self._count
        grid = self.low[node] + np.linspace(0, 1, _LINE_POINTS) ** 2 * (self.high[node] - self.low[node])
        reaches = np.sort(np.append(grid, reach[node]))
        own = reaches**2 / self._count
        silent = missed(others) * np.exp(-own)
        return reaches, 1 - silent * (np.expm1(others).sum() + np.expm1(own)) if self._collides else silent

    def plan(self, reach: Floats) -> Plan:
        problem = self._problem
        thresholds = problem.plan(problem.thresholds_at(reach / self._reach_per_m)).thresholds
        return problem.plan(thresholds, spread_slots(problem, thresholds))
