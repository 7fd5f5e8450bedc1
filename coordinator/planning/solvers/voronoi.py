"""The paper's three Voronoi rules: a node's range is a distance to the border of its cell."""

from collections.abc import Callable

import numpy as np
import shapely

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.cells import voronoi_cells
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress
from hushnet.coordinator.planning.slots import spread_slots


def voronoi_min(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """To the nearest edge: no two nodes overlap, and most events are missed."""
    return _plan(problem, lambda node, edges: shapely.distance(node, edges).min())


def voronoi_mean(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """The mean of the distances to the edges."""
    return _plan(problem, lambda node, edges: shapely.distance(node, edges).mean())


def voronoi_max(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """To the farthest corner: no event in range is missed, and most are reported several times."""
    return _plan(
        problem, lambda node, edges: np.hypot(*(shapely.get_coordinates(edges) - node.coords[0]).T).max()
    )


def _plan(problem: Problem, measure: Callable[[shapely.Point, shapely.Geometry], float]) -> Plan:
    site = problem.site
    range_m = np.full(len(site.nodes), np.nan)
    for node, cell in enumerate(voronoi_cells(site.nodes.xy, site.area)):
        if cell is not None:
            range_m[node] = measure(shapely.Point(site.nodes.xy[node]), _edges(cell))
    thresholds = problem.plan(problem.thresholds_at(range_m)).thresholds
    return problem.plan(thresholds, spread_slots(problem, thresholds))


def _edges(cell: shapely.Geometry) -> shapely.Geometry:
    rings: list[Floats] = [
        shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(cell))
    ]
    return shapely.linestrings(np.concatenate([np.stack([ring[:-1], ring[1:]], axis=1) for ring in rings]))
