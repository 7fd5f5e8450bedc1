"""The margins that carry a plan from the events it was fitted to over to unseen ones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.scoring import Score

LOAD_MARGIN = 0.04
"""The cap on a node's share stays this far under the equal threshold's, to hold on other events too."""
_ROOM_TO_WORK = 0.92
"""A cap is too tight if the events it puts out of reach use up more of the target than this."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A plan with its score on events that the search never saw."""

    plan: Plan
    score: Score


def stretch(problem: Problem, plan: Plan, factor: float, shared: float = 0) -> Plan:
    """Lets the nodes report `factor` times as many events, within the limits.

    The `shared` part of the extra reports goes to all nodes alike, so it wakes those on standby.
    """
    columns = problem.table.columns
    depths = columns.depths(plan.thresholds)
    extra = (factor - 1) * ((1 - shared) * depths + shared * depths.mean())
    return problem.plan(problem.thresholds_for(columns.nearest_stops(depths + extra)), plan.slots)


def first_to_meet(shortfalls: Sequence[float], goal: float, tolerance: float) -> int:
    """The first that meets the goal, or else the first that is about as low as any."""
    bar = goal if min(shortfalls) <= goal else min(shortfalls) + tolerance
    return next(index for index, shortfall in enumerate(shortfalls) if shortfall <= bar)


def least_factor(
    shortfall_at: Callable[[float], float], factors: Sequence[float], goal: float, tolerance: float
) -> float:
    """Scans, since with collisions more reports can lose more, then bisects the step that meets the goal."""
    shortfalls = []
    for factor in factors:
        shortfalls.append(shortfall_at(factor))
        if shortfalls[-1] <= goal:
            break
    index = first_to_meet(shortfalls, goal, tolerance)
    high = factors[index]
    if index and shortfalls[index] <= goal:
        low = factors[index - 1]
        for _ in range(5):
            middle = (low + high) / 2
            low, high = (low, middle) if shortfall_at(middle) <= goal else (middle, high)
    return high


def cap_load(problem: Problem, equal: Score, max_loss: float) -> Problem:
    """Keeps every node no busier than the equal threshold's busiest, if that threshold meets the target.

    Report costs balance the load in their own way, and so get no cap.
    """
    if equal.shortfall > max_loss or problem.report_costs is not None:
        return problem
    for part in (1, 0.5, 0.25, 0):
        tighter = capped(problem, equal.busiest_share * (1 - part * LOAD_MARGIN))
        if tighter.hopeless <= max(problem.hopeless, _ROOM_TO_WORK * problem.allowed_losses):
            break
    return tighter


def capped(problem: Problem, share: float) -> Problem:
    shares = np.full(problem.table.node_count, share)
    return replace(
        problem, max_shares=shares if problem.max_shares is None else np.minimum(shares, problem.max_shares)
    )
