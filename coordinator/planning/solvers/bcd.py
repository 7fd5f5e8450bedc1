"""Block coordinate descent, the paper's Algorithm 2."""

import math

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.landscapes.landscape import landscape_of
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress

_FEWEST_ROUNDS, _MOST_ROUNDS = 12, 30
_FIRST_TARGET = 0.25
"""The target opens up from this part of itself. Given all at once, the first node would use it up."""


def bcd(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """Gives each node in turn the highest threshold that keeps the target, or else loses least.

    The paper solves that step on a tangent; in one variable it can be solved exactly.
    """
    landscape = landscape_of(problem, rng)
    reach = landscape.start(_FIRST_TARGET * problem.max_loss)
    rounds = int(np.clip(math.sqrt(len(reach)), _FEWEST_ROUNDS, _MOST_ROUNDS))
    targets = np.linspace(_FIRST_TARGET, 1, rounds * len(reach)).reshape(rounds, -1) * problem.max_loss
    for number, round_targets in enumerate(targets):
        for node, target in zip(rng.permutation(len(reach)), round_targets, strict=True):
            reaches, losses = landscape.along(reach, node)
            reach[node] = reaches[np.argmax(losses <= max(target, losses.min()))]
        progress(number / rounds)
    return landscape.plan(reach)
