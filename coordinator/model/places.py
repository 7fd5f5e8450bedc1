"""Where events happen: random or evenly spread points over an area with risk zones."""

import math
from collections.abc import Sequence

import numpy as np
import shapely

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.model.area import Area, Zone
from hushnet.coordinator.model.arrays import Floats

_PLASTIC_NUMBER = 1.324717957244746
_EVEN_STEP = np.array([1 / _PLASTIC_NUMBER, 1 / _PLASTIC_NUMBER**2])
"""Repeating this step around the unit square leaves no clumps or gaps, wherever one stops."""
_BATCH_POINTS = 1 << 20
_THIN_FILL = 0.25
"""A shape that fills less of its box than this is cut into triangles, so that few draws are wasted."""


class Places:
    """Splits the area into patches of one weight each, and draws points from them."""

    def __init__(self, area: Area, zones: Sequence[Zone] = ()) -> None:
        rest, weighted = area.shape, []
        for zone in reversed(zones):
            weighted.append((rest.intersection(zone.shape), zone.weight))
            rest = rest.difference(zone.shape)
        patches = [
            (patch, weight * patch.area)
            for shape, weight in [*weighted, (rest, 1.0)]
            for patch in _patches(shape)
            if weight > 0
        ]
        if not patches:
            raise InputError("zones: the whole area has weight 0, so no event can happen")
        self._patches = [patch for patch, _ in patches]
        masses = np.array([mass for _, mass in patches])
        self._shares = masses / masses.sum()

    def draw(self, count: int, rng: np.random.Generator, even: bool = False) -> Floats:
        """Independent points, or with `even` a sequence whose every prefix covers the area evenly."""
        turns = (rng.random() + np.arange(count) * math.sqrt(2)) % 1 if even else rng.random(count)
        owners = np.searchsorted(np.cumsum(self._shares)[:-1], turns, side="right")
        order = np.argsort(owners, kind="stable")
        counts = np.bincount(owners, minlength=len(self._patches))
        points = np.empty((count, 2))
        for patch, rows in zip(self._patches, np.split(order, np.cumsum(counts)[:-1]), strict=True):
            if len(rows):
                points[rows] = _fill(patch, len(rows), rng, even)
        return points


def _patches(shape: shapely.Geometry) -> list[shapely.Geometry]:
    patches = []
    for part in shapely.get_parts(shape):
        if part.area > _THIN_FILL * part.envelope.area:
            patches.append(part)
        elif part.area > 0:
            triangles = shapely.get_parts(shapely.constrained_delaunay_triangles(part))
            patches += [triangle for triangle in triangles if triangle.area > 0]
    return patches


def _fill(patch: shapely.Geometry, count: int, rng: np.random.Generator, even: bool) -> Floats:
    corners = shapely.get_coordinates(patch)
    low, size = corners.min(axis=0), np.ptp(corners, axis=0)
    fill = patch.area / size.prod()
    is_triangle, is_box = len(corners) == 4, patch.equals(patch.envelope)
    start, drawn, missing, kept = rng.random(2), 0, count, []
    while missing > 0:
        batch = min(_BATCH_POINTS, missing if is_triangle or is_box else math.ceil(missing / fill))
        if even:
            unit = (start + np.arange(drawn, drawn + batch)[:, None] * _EVEN_STEP) % 1
        else:
            unit = rng.random((batch, 2))
        if is_triangle:
            folded = np.where(unit.sum(axis=1, keepdims=True) > 1, 1 - unit, unit)
            points = corners[0] + folded @ (corners[1:3] - corners[0])
        else:
            points = low + unit * size
            if not is_box:
                points = points[shapely.intersects_xy(patch, *points.T)]
        kept.append(points[:missing])
        drawn += batch
        missing -= len(points)
    return np.concatenate(kept)
