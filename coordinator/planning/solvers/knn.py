"""The paper's Bayesian k-nearest-neighbours rule.

It asks that P(j reports) = sum over neighbours h of P(j reports | h reports) P(h reports). By Bayes' rule
that says: when j reports, one neighbour is expected to report too. The paper leaves the rest open. Here
each node in turn, the most isolated first, takes the shortest range that reaches that overlap. Other
overlaps than 1 and a common scale are tried as well, and the true score picks among them.
"""

import math

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress
from hushnet.coordinator.planning.slots import spread_slots

_NEIGHBOURS = 8
_OVERLAPS = np.array([0.03, 0.1, 0.2, 0.35, 0.5, 0.75, 1.0, 1.5])
_SCALES = (1.0, 1.15, 1.3, 1.6, 2.2)
_RANGES = np.linspace(0, 1, 25)[1:]
"""The ranges tried, as parts of the distance to the farthest of the neighbours."""
_RINGS = np.sqrt((np.arange(6) + 0.5) / 6)
"""Event distances that each stand for the same share of a node's disc."""
_MOST_ROUNDS = 10
_EVENTS_PER_NODE = 100


def also_reports(event_m: Floats, apart_m: Floats, range_m: Floats) -> Floats:
    """The chance that a node with `range_m` reports an event `event_m` from a node `apart_m` away.

    This is the paper's Theorem 2 as the cosine rule gives it, for an event in any direction.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        cosine = (event_m**2 + apart_m**2 - range_m**2) / (2 * event_m * apart_m)
    return np.asarray(np.arccos(np.clip(np.nan_to_num(cosine, nan=-1), -1, 1)) / np.pi)


def knn(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    sample = problem.sample(_EVENTS_PER_NODE, rng)
    plans = []
    for ranges in _settle_ranges(problem, rng, progress):
        for scale in _SCALES:
            thresholds = problem.plan(problem.thresholds_at(ranges * scale)).thresholds
            plans.append(problem.plan(thresholds, spread_slots(sample, thresholds)))
    return min(plans, key=sample.rank)


def _settle_ranges(problem: Problem, rng: np.random.Generator, progress: Progress) -> Floats:
    """Overlaps x nodes, from random first ranges."""
    from scipy.spatial import cKDTree  # Slow to import.

    site, xy = problem.site, problem.site.nodes.xy
    across_m = math.hypot(*np.ptp(np.concatenate([xy, np.reshape(site.area.bounds, (2, 2))]), axis=0))
    if len(xy) == 1:
        return np.linspace(0, across_m, 20)[:, None]
    apart, nearest = cKDTree(xy).query(xy, min(_NEIGHBOURS + 1, len(xy)))
    longest = np.where(apart[:, -1] > 0, apart[:, -1], across_m)
    if site.recorded is None:
        longest = np.minimum(longest, site.range_m(problem.lowest))
    ranges = np.tile(rng.random(len(xy)) * longest / 2, (len(_OVERLAPS), 1))
    rounds = min(math.ceil(math.sqrt(len(xy))), _MOST_ROUNDS)
    for number in range(rounds):
        for node in np.argsort(-apart.mean(axis=1), kind="stable"):
            others, tried = nearest[node] != node, _RANGES * longest[node]
            chances = also_reports(
                (tried[:, None] * _RINGS)[:, :, None],
                apart[node, others],
                ranges[:, None, None, nearest[node, others]],
            )
            enough = chances.sum(axis=3).mean(axis=2) >= _OVERLAPS[:, None]
            # A node whose own spot is overlapped enough has nothing to add.
            chosen = np.where(enough[:, 0], 0, tried[enough.argmax(axis=1)])
            ranges[:, node] = np.where(enough.any(axis=1), chosen, longest[node])
        progress(number / rounds)
    return ranges
