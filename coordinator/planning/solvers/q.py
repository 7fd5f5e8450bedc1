"""The paper's Q-learning, trained offline on a model or a recorded history."""

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress
from hushnet.coordinator.planning.qlearning.agents import Agents
from hushnet.coordinator.planning.qlearning.levels import Ladder
from hushnet.coordinator.planning.qlearning.replay import train
from hushnet.coordinator.planning.solvers.equal import equal

ROUNDS = 1500


def q(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """Agents learn thresholds only: each node keeps the slot it starts with."""
    start = problem.start or equal(problem, rng)
    ladder = Ladder.of(problem)
    rounds = max(1, round(ROUNDS * problem.effort))
    return train(problem, ladder, Agents.at(ladder.nearest(start)), start.slots, rounds, rng, progress)
