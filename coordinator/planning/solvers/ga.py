"""The paper's genetic algorithm."""

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.landscapes.landscape import landscape_of, penalised, random_reaches
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress

_POPULATION, _GENERATIONS = 40, 300
_TOURNAMENT = 3
_MUTATIONS = 3
"""Nodes changed in a child, on average."""
_MUTATION_SIZES = (0.05, 0.2, 0.8)


def ga(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """Random first plans, then tournament selection, uniform crossover and mutation. The fittest survive."""
    landscape = landscape_of(problem, rng)

    def costs_of(plans: Floats) -> Floats:
        return np.array([penalised(landscape, reach, problem.max_loss) for reach in plans])

    population = random_reaches(landscape, _POPULATION, rng)
    costs, shape = costs_of(population), population.shape
    generations = max(int(_GENERATIONS * problem.effort), 10)
    for generation in range(generations):
        entrants = rng.integers(_POPULATION, size=(2 * _POPULATION, _TOURNAMENT))
        parents = population[entrants[np.arange(len(entrants)), costs[entrants].argmin(axis=1)]]
        children = np.where(rng.random(shape) < 0.5, parents[:_POPULATION], parents[_POPULATION:])
        mutated = np.nonzero(rng.random(shape) < _MUTATIONS / shape[1])
        children[mutated] += rng.normal(0, rng.choice(_MUTATION_SIZES, len(mutated[0])))
        children = np.clip(children, landscape.low, landscape.high)
        population, costs = (
            np.concatenate([children, population]),
            np.concatenate([costs_of(children), costs]),
        )
        fittest = np.argsort(costs, kind="stable")[:_POPULATION]
        population, costs = population[fittest], costs[fittest]
        progress(generation / generations)
    return landscape.plan(population[0])
