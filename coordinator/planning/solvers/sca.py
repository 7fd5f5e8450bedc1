"""Successive convex approximation, the paper's Algorithm 1."""

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.landscapes.landscape import Landscape, landscape_of
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress

_ITERATIONS = 300
"""The paper stops after the root of N, long before the iterates settle."""
_FIRST_BLUR, _LAST_BLUR = 0.15, 0.02
_FIRST_RATE, _LAST_RATE = 1.0, 0.15
_STEP = 0.08
"""The regulariser is scaled so that a typical node's reach moves by about this much."""
_BISECTIONS = 30


def sca(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """Replaces the loss by its tangent, solves that convex problem, and steps towards its solution."""
    landscape = landscape_of(problem, rng)
    reach = best = landscape.start(problem.max_loss)
    best_rank = (np.inf, np.inf)
    count = max(int(_ITERATIONS * min(problem.effort, 1)), 20)
    blurs, rates = np.geomspace(_FIRST_BLUR, _LAST_BLUR, count), np.geomspace(_FIRST_RATE, _LAST_RATE, count)
    for number, (blur, rate) in enumerate(zip(blurs, rates, strict=True)):
        loss, reports = landscape.measure(reach)
        if (rank := (max(loss, problem.max_loss), reports)) < best_rank:
            best, best_rank = reach, rank
        target = _solve_tangent(
            landscape, reach, landscape.slope(reach, blur), problem.max_loss - loss, problem.costs
        )
        reach = reach + rate * (target - reach)
        progress(number / count)
    return landscape.plan(best)


def _solve_tangent(landscape: Landscape, reach: Floats, slope: Floats, slack: float, costs: Floats) -> Floats:
    """The fewest reports near `reach` with slope . step <= slack, by bisecting the multiplier.

    If the tangent can't meet the target, the multiplier ends at its largest, which descends on the loss.
    """
    loss_pull = slope / max(float(np.sqrt(np.mean(slope**2))), 1e-300)
    report_pull = costs * reach / max(float(np.sqrt(np.mean((costs * reach) ** 2))), 1e-300)

    def solution(weight: float) -> Floats:
        step = _STEP * (weight * loss_pull + (1 - weight) * report_pull)
        return np.clip(reach - step, landscape.low, landscape.high)

    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (low, middle) if (slope * (solution(middle) - reach)).sum() <= slack else (middle, high)
    return solution(high)
