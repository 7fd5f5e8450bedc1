"""The parts of the area that belong to each node: its Voronoi cell, or a disc around it."""

import numpy as np
import shapely

from hushnet.coordinator.model.area import Area
from hushnet.coordinator.model.arrays import Floats

_SAME_SPOT = 2.0**-24
"""Positions are snapped to this share of the site's size: closer pairs upset the triangulation."""


def voronoi_cells(xy: Floats, area: Area) -> list[shapely.Geometry | None]:
    """Each node's cell; None if it misses the area, or an earlier node stands on the same spot."""
    origin = xy.min(axis=0)
    size = float(np.ptp(xy, axis=0).max())
    cells: list[shapely.Geometry | None] = [None] * len(xy)
    if size == 0:
        return [area.shape, *cells[1:]]
    spots, owners = np.unique(np.round((xy - origin) / size / _SAME_SPOT), axis=0, return_index=True)
    frame = shapely.transform(area.shape.envelope, lambda points: (points - origin) / size / _SAME_SPOT)
    diagram = shapely.voronoi_polygons(shapely.multipoints(spots), extend_to=frame, ordered=True)
    whole = shapely.transform(shapely.get_parts(diagram), lambda points: points * _SAME_SPOT * size + origin)
    for owner, clipped in zip(
        owners, shapely.intersection(shapely.convex_hull(whole), area.shape), strict=True
    ):
        if parts := [part for part in shapely.get_parts(clipped) if part.area > 0]:
            cells[owner] = shapely.union_all(parts)
    return cells


def disc_shares(xy: Floats, range_m: Floats, area: Area) -> Floats:
    """The share of the area within each node's range; 0 where the range is NaN."""
    corners = shapely.get_coordinates(area.shape.envelope)
    everywhere = 2 * np.hypot(*np.ptp(np.concatenate([xy, corners]), axis=0))
    radii = np.minimum(np.nan_to_num(range_m), everywhere)
    discs = shapely.buffer(shapely.points(xy), radii, quad_segs=32)
    return np.asarray(shapely.area(shapely.intersection(discs, area.shape)) / area.shape.area)
