"""Where events go unreported, and where one more node would help most."""

import math
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.area import area_around
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.scoring import Outcome

_SPOTS = 5
_EVENTS_PER_CELL = 3
"""Missed events in touching cells are one spot. With fewer to a cell, spots would fall apart."""
_LONGEST_GRID = 3000
_CANDIDATES = 300
_RANGE_PARTS = (1.0, 0.7, 0.5, 0.35, 0.25)
"""Where reports collide, a shorter range than the others' may gain more."""


@dataclass(frozen=True)
class BlindSpot:
    x: float
    y: float
    share: float
    """Of all events, how many are missed here."""
    out_of_range: bool
    """No node senses the middle of it, so no threshold can close it."""


@dataclass(frozen=True)
class NewNode:
    x: float
    y: float
    loss_saved: float
    """With all other thresholds as they are."""


def blind_spots(
    site: Site, reports: EventTable, outcome: Outcome, rng: np.random.Generator
) -> tuple[BlindSpot, ...]:
    from scipy import ndimage  # Slow to import.

    if reports.positions is None:
        return ()
    missed = np.flatnonzero((outcome.senders == 0) & np.isfinite(reports.positions).all(axis=1))
    if not len(missed):
        return ()
    points = reports.positions[missed]
    cell_m = max(
        math.sqrt(_EVENTS_PER_CELL * site.area.shape.area / len(reports)),
        float(np.ptp(points, axis=0).max()) / _LONGEST_GRID,
    )
    cells = ((points - points.min(axis=0)) / cell_m).astype(np.int64)
    grid = np.zeros(cells.max(axis=0) + 1, dtype=bool)
    grid[cells[:, 0], cells[:, 1]] = True
    labels = ndimage.label(grid, structure=np.ones((3, 3)))[0][cells[:, 0], cells[:, 1]]
    sizes = np.bincount(labels)
    spots = []
    for label in np.argsort(-sizes, kind="stable")[: min(_SPOTS, np.count_nonzero(sizes))]:
        members = missed[labels == label]
        # The mean of a curved spot may lie outside it, so name its event nearest to the mean.
        offsets = reports.positions[members] - reports.positions[members].mean(axis=0)
        middle = members[np.hypot(*offsets.T).argmin()]
        place = reports.positions[middle]
        heard = site.events_at(place[None], rng) if site.recorded is None else site.recorded.take([middle])
        spots.append(
            BlindSpot(float(place[0]), float(place[1]), len(members) / len(reports), not len(heard.nodes))
        )
    return tuple(spots)


def best_new_node(
    site: Site, plan: Plan, reports: EventTable, outcome: Outcome, rng: np.random.Generator
) -> NewNode | None:
    """Tries a node with the plan's usual range at each of a sample of the lost events."""
    from scipy.spatial import cKDTree  # Slow to import.

    if reports.positions is None:
        return None
    placed = np.isfinite(reports.positions).all(axis=1)
    # With a single slot one more sender can't rescue a collision, and spoils what was delivered.
    one_slot = site.channel == "slotted" and site.slots == 1
    wanting = reports.positions[placed & ((outcome.senders if one_slot else outcome.delivered) == 0)]
    if not len(wanting):
        return None
    candidates = wanting[rng.permutation(len(wanting))[: max(_CANDIDATES, len(site.nodes))]]
    gains_tree = cKDTree(wanting)
    harms_tree = cKDTree(reports.positions[placed & (outcome.delivered == 1) & one_slot])
    longest = _usual_range_m(site, plan, outcome.reports.astype(np.float64))
    gains = np.array(
        [
            gains_tree.query_ball_point(candidates, longest * part, return_length=True)
            - harms_tree.query_ball_point(candidates, longest * part, return_length=True)
            for part in (_RANGE_PARTS if one_slot else _RANGE_PARTS[:1])
        ]
    ).max(axis=0)
    best = gains.argmax()
    if gains[best] <= 0:
        return None
    return NewNode(float(candidates[best, 0]), float(candidates[best, 1]), int(gains[best]) / len(reports))


def _usual_range_m(site: Site, plan: Plan, reports: Floats) -> float:
    """The range behind the median report. A recording has no ranges, so there it is the nodes' spacing."""
    if site.recorded is not None:
        return 2 * (area_around(site.nodes.xy).margin_m or 0)
    if not reports.any():
        return float(np.median(site.range_m(site.floors)))
    ranges = site.range_m(np.maximum(plan.thresholds, site.floors))[reports > 0]
    return float(np.quantile(ranges, 0.5, weights=reports[reports > 0], method="inverted_cdf"))
