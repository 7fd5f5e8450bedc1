"""The ground on which events happen, and the zones where they are more or less likely."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.model.arrays import Floats

Outline = Sequence[Sequence[float]]

LONE_MARGIN_M = 1.0
"""Margin around nodes that all stand on one spot, where no spacing suggests one."""
LARGEST_M = 1e12
"""Far beyond any site, and small enough that squared distances stay finite."""


@dataclass(frozen=True, eq=False)
class Area:
    shape: shapely.Geometry
    margin_m: float | None = None
    """How far the area reaches past the nodes' bounding box, if it was derived from that."""

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, bottom, right and top in metres."""
        left, bottom, right, top = self.shape.bounds
        return left, bottom, right, top


@dataclass(frozen=True, eq=False)
class Zone:
    """Events are `weight` times as dense here as outside all zones. Of overlapping zones the last counts."""

    shape: shapely.Geometry
    weight: float


def parse_shape(outline: str | Outline, what: str = "area") -> shapely.Geometry:
    """Takes `WxH`, corners as `x,y x,y x,y` or as a list, or a WKT polygon. Two corners span a rectangle."""
    try:
        with np.errstate(all="ignore"):
            shape = _from_text(outline) if isinstance(outline, str) else _from_corners(outline)
    except (ValueError, shapely.errors.ShapelyError):
        raise InputError(
            f"{what}: can't read {outline!r}; give a positive WxH such as 41x32, or corners such as "
            "'0,0 40,0 0,30'"
        ) from None
    if not (np.abs(shapely.get_coordinates(shape)) <= LARGEST_M).all():
        raise InputError(f"{what}: coordinates must be finite and below {LARGEST_M:g} m")
    if not shape.is_valid:
        raise InputError(f"{what}: not a valid polygon: {shapely.is_valid_reason(shape)}")
    if shape.geom_type not in ("Polygon", "MultiPolygon") or not shape.area > 0:
        raise InputError(f"{what}: {outline!r} encloses no ground")
    return shapely.force_2d(shape)


def _from_text(text: str) -> shapely.Geometry:
    if "(" in text:
        return shapely.from_wkt(text)
    if "," in text:
        return _from_corners([[float(part) for part in corner.split(",")] for corner in text.split()])
    width, height = map(float, text.lower().replace("\N{MULTIPLICATION SIGN}", "x").split("x"))
    if not (0 < width < math.inf and 0 < height < math.inf):
        raise ValueError(text)
    return shapely.box(0, 0, width, height)


def _from_corners(outline: Outline) -> shapely.Geometry:
    corners = np.array(outline, dtype=float)
    if corners.ndim != 2 or corners.shape[1] != 2 or not np.isfinite(corners).all():
        raise ValueError(outline)
    if len(corners) == 2:
        return shapely.box(*corners.min(axis=0), *corners.max(axis=0))
    return shapely.Polygon(corners)


def area_around(xy: Floats) -> Area:
    """The bounding box plus half the median distance between neighbours, which suits any scale."""
    if not (np.abs(xy) <= LARGEST_M).all():
        raise InputError(f"node coordinates must be below {LARGEST_M:g} m")
    spots = shapely.points(np.unique(xy, axis=0))
    _, gaps = shapely.STRtree(spots).query_nearest(
        spots, exclusive=True, all_matches=False, return_distance=True
    )
    margin = float(np.median(gaps)) / 2 if len(gaps) else 0.0
    shape = shapely.box(*(xy.min(axis=0) - margin), *(xy.max(axis=0) + margin))
    if not shape.area > 0:
        margin = LONE_MARGIN_M
        shape = shapely.box(*(xy.min(axis=0) - margin), *(xy.max(axis=0) + margin))
    return Area(shape, margin)
