"""The paper's particle swarm."""

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.landscapes.landscape import landscape_of, penalised, random_reaches
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress

_PARTICLES, _ITERATIONS = 40, 300
_INERTIA, _PULL = 0.7298, 1.4962
"""The usual constriction values, with which a swarm neither scatters nor stalls."""
_NODES_TRIED = 3
_RESTLESSNESS = 0.05
"""A random push, without which the swarm would stop on the first plan that all agree on."""


def pso(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """Each particle is drawn to its own best plan and to the swarm's.

    The paper also judges a node's threshold with the others fixed. So in every other iteration a particle
    offers only a few of its thresholds, put into the swarm's best plan.
    """
    landscape = landscape_of(problem, rng)
    places = random_reaches(landscape, _PARTICLES, rng)
    speeds, own_best = np.zeros_like(places), places.copy()
    own_costs = np.array([penalised(landscape, reach, problem.max_loss) for reach in places])
    iterations = max(int(_ITERATIONS * problem.effort), 10)
    for iteration in range(iterations):
        own_pull, swarm_pull = _PULL * rng.random((2, *places.shape))
        swarm_best = own_best[own_costs.argmin()]
        speeds = _INERTIA * speeds + own_pull * (own_best - places) + swarm_pull * (swarm_best - places)
        speeds += rng.normal(0, _RESTLESSNESS, places.shape)
        places = np.clip(places + speeds, landscape.low, landscape.high)
        for particle, place in enumerate(places):
            owner, trial = particle, place
            if iteration % 2:
                owner = int(own_costs.argmin())
                trial, nodes = own_best[owner].copy(), rng.integers(len(place), size=_NODES_TRIED)
                trial[nodes] = place[nodes]
            if (cost := penalised(landscape, trial, problem.max_loss)) <= own_costs[owner]:
                own_best[owner], own_costs[owner] = trial, cost
        progress(iteration / iterations)
    return landscape.plan(own_best[own_costs.argmin()])
