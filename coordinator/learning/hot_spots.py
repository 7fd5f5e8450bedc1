"""Finds where events are far more frequent than the site's description says."""

import numpy as np
import shapely

from hushnet.coordinator.model.area import Zone
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.site import Site

EVENTS_PER_CELL = 20
MOST_CELLS_PER_SIDE = 12
LEAST_RATIO = 2.0
LEAST_SIGMAS = 5.0
SAMPLE_PER_CELL = 200


def hot_zones(site: Site, places: Floats, rng: np.random.Generator) -> tuple[Zone, ...]:
    """The site's zones and one more for each hot cell of a grid.

    No place is made colder than described: a quiet month doesn't show that nothing can happen there.
    """
    side = min(MOST_CELLS_PER_SIDE, int(np.sqrt(len(places) / EVENTS_PER_CELL)))
    if side < 2:
        return site.zones
    left, bottom, right, top = site.area.bounds
    xs, ys = np.linspace(left, right, side + 1), np.linspace(bottom, top, side + 1)
    sample = site.places.draw(SAMPLE_PER_CELL * side * side, rng, even=True)
    seen, described = (np.histogram2d(points[:, 0], points[:, 1], (xs, ys))[0] for points in (places, sample))
    # The median cell sets the scale, since the hot ones would distort a mean.
    scale = max(
        float(np.median(seen[described > 0] / described[described > 0])), 0.1 * len(places) / len(sample)
    )
    expected = scale * np.maximum(described, 1)
    hot = (
        (described > 0)
        & (seen > LEAST_RATIO * expected)
        & (seen > expected + LEAST_SIGMAS * np.sqrt(expected + 1))
    )
    zones = []
    for column, row in np.argwhere(hot):
        cell = shapely.box(xs[column], ys[row], xs[column + 1], ys[row + 1])
        ratio = float(seen[column, row] / expected[column, row])
        zones.append(Zone(cell, ratio))
        zones += [
            Zone(zone.shape & cell, zone.weight * ratio) for zone in site.zones if (zone.shape & cell).area
        ]
    return (*site.zones, *zones)
