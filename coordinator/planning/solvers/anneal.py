"""The default method: annealed coordinate search, first on a sample of the events and then on all.

The hot stage decides which nodes work and roughly how far each reaches. Few events are enough for that,
so it can afford many sweeps. The cool stages move each threshold a little, on every event.
"""

from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress, part_of
from hushnet.coordinator.planning.search.cooling import Cooling, Point
from hushnet.coordinator.planning.search.ladders import Ladders
from hushnet.coordinator.planning.search.trim import trim

# Heats and windows are in units of the table's events per node, which makes them fit any size of site.
_HOT, _FROZEN, _COLD = 1.0, 0.12, 0.01
"""At the first heat nodes come and go freely; by the second it is settled which of them work."""
_WARM_START_HEAT = 0.4
_COOL_STAGES = ((0.12, 0.02, 0.5), (0.02, 0.004, 0.12))
"""First heat, last heat, and how far a depth may move."""
_COOL_SWEEPS = 20
_KEEP_APART = 2.5
"""Nodes move at once if they share no event down to this depth, which few of them go beyond."""
_RUNGS = 40
_SHALLOW_BIAS = {"reliable": 0.5, "slotted": 1.0}
"""Without a bias the heat keeps every node at middle range. Good plans mix long ranges with standby."""
_COLLISION_HEAT = 3.0
"""Where collisions and not the price hold the loss up, they set the heat, whatever the target."""
_HARDLY_ANY_LOSS = 3e-4
_FIRST_PRICE = 0.05
_SAMPLE_EVENTS_PER_NODE = 48

# Work is counted in ladder steps looked at, so a seed gives the same plan on a fast or a slow machine.
_WORK, _WORK_ON_RELIABLE_SAMPLE = 3e8, 1.8e8
"""On a sample of a reliable site, the larger amount buys only 1 % fewer reports."""
_WORK_PER_BATCH = 16_000
_WORK_WITH_SLOTS = 2.0
_FULL_WORK_NODES = 100
_FEWEST_SWEEPS, _MOST_SWEEPS = 250, 700
_MOST_COPIES = 32
_THREADS = 2


def anneal(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """Never returns a plan that is worse on the table than `problem.start`."""
    start = problem.plan(np.full(len(problem.site.nodes), np.nan))
    if problem.start is not None:
        start = problem.plan(problem.start.thresholds, problem.start.slots % problem.slots)
    sample = problem.sample(_SAMPLE_EVENTS_PER_NODE, rng)
    with ThreadPoolExecutor(_THREADS) as pool:
        search = _Search(start, rng, pool)
        search.hot_stage(sample, sample is problem, part_of(progress, 0, 0.8))
        if sample is not problem and problem.site.channel == "reliable":
            search.close_gaps(problem)
        for number, stage in enumerate(_COOL_STAGES):
            search.cool_stage(problem, *stage, part_of(progress, 0.8 + number / 10, 0.9 + number / 10))
    found = search.point(problem)
    plan = problem.plan(problem.thresholds_for(trim(problem, found.depths, found.slots)), found.slots)
    progress(1)
    return plan if problem.start is None else min(start, plan, key=problem.rank)


@dataclass
class _Search:
    """What one stage hands to the next."""

    plan: Plan
    rng: np.random.Generator
    pool: Executor
    price: float = _FIRST_PRICE
    least_price: float = 0.0

    def hot_stage(self, problem: Problem, is_whole: bool, progress: Progress) -> None:
        low, high = problem.depth_limits
        unit = _events_per_node(problem)
        ladders = Ladders(problem, low, high, _RUNGS, _SHALLOW_BIAS[problem.site.channel])
        groups = ladders.colours(np.minimum(high, low + int(_KEEP_APART * unit) + 1))
        if not groups:
            return
        copies, sweeps = _budget(problem, is_whole, int((high - low).sum()), len(groups))
        colours = [ladders.batches(group, copies) for group in groups]
        cooling = Cooling(problem, colours, self.point(problem), self.rng, self.pool)
        if problem.site.channel == "slotted":
            cooling.cool(np.zeros(8), 0, True, no_progress)
            self.least_price = _COLLISION_HEAT * cooling.avoidable_loss
        hot = _HOT if problem.start is None else _WARM_START_HEAT
        tail = np.geomspace(_FROZEN, _COLD, sweeps // (3 if is_whole else 12))
        heats = np.concatenate([np.geomspace(hot, _FROZEN, sweeps), tail])
        cooling.cool(heats * unit, self.least_price, True, progress)
        if is_whole:
            cooling.settle(True)
        self._adopt(problem, cooling.best)

    def close_gaps(self, problem: Problem) -> None:
        """When hardly any avoidable loss is allowed, gaps too thin to show in the sample need nodes too."""
        if problem.allowed_losses - problem.hopeless > _HARDLY_ANY_LOSS * len(problem.table):
            return
        point = self.point(problem)
        ladders = Ladders(problem, point.depths, problem.depth_limits[1], _RUNGS)
        if groups := ladders.colours(ladders.high):
            cooling = Cooling(
                problem, [ladders.batches(group, 1) for group in groups], point, self.rng, self.pool
            )
            cooling.settle(False)
            self._adopt(problem, cooling.best)

    def cool_stage(
        self, problem: Problem, hot: float, cold: float, window: float, progress: Progress
    ) -> None:
        unit, point = _events_per_node(problem), self.point(problem)
        reach = max(int(window * unit), _RUNGS // 2)
        ladders = Ladders(problem, *problem.widen(point.depths, reach), _RUNGS)
        groups = ladders.colours(ladders.high)
        if not groups:
            return
        cooling = Cooling(
            problem, [ladders.batches(group, 1) for group in groups], point, self.rng, self.pool
        )
        cooling.cool(np.geomspace(hot, cold, _COOL_SWEEPS) * unit, self.least_price, False, progress)
        cooling.settle(False)
        self._adopt(problem, cooling.best)

    def point(self, problem: Problem) -> Point:
        depths = np.clip(problem.table.columns.depths(self.plan.thresholds), *problem.depth_limits)
        return Point(depths, self.plan.slots, self.price)

    def _adopt(self, problem: Problem, point: Point) -> None:
        self.plan, self.price = problem.plan(problem.thresholds_for(point.depths), point.slots), point.price


def _events_per_node(problem: Problem) -> float:
    return len(problem.table) / max(int(np.count_nonzero(problem.depth_limits[1])), 1)


def _budget(problem: Problem, is_whole: bool, steps: int, colours: int) -> tuple[int, int]:
    """Copies and sweeps. Small sites spend their work on copies, which share numpy's cost per call."""
    effort = problem.effort / (_WORK_WITH_SLOTS if problem.slots > 1 else 1)
    full_work = _WORK if is_whole or problem.site.channel == "slotted" else _WORK_ON_RELIABLE_SAMPLE
    work = full_work * effort * np.clip(len(problem.site.nodes) / _FULL_WORK_NODES, 0.3, 1)
    overhead = _WORK_PER_BATCH * colours
    copies = int(np.clip(max(work / _MOST_SWEEPS - overhead, overhead) / steps, 1, _MOST_COPIES))
    sweeps = np.clip(
        work / (copies * steps + overhead), _FEWEST_SWEEPS * effort, _MOST_SWEEPS * max(effort, 1)
    )
    return copies, max(int(sweeps), 24)
