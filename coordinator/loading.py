"""Builds a site from its files and settings."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.nodes import read_nodes
from hushnet.coordinator.files.readings import read_readings
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.model.area import Area, Zone, area_around, parse_shape
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.floors import quiet_floors
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.model.signal import MODEL_FLOOR, Signal
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings import Settings

log = logging.getLogger(__name__)


def load_site(path: str | Path, **options: Any) -> Site:
    """Reads a nodes table or a site.toml. Options are keys of site.toml and override the file."""
    return build_site(load_settings(Path(path), **options))


def build_site(settings: Settings) -> Site:
    nodes = read_nodes(settings.nodes, settings)
    floors = _floors(settings, nodes)
    area = _area(settings, nodes)
    recorded = None
    if settings.readings is not None:
        recorded = read_readings(settings.readings, nodes.ids, settings).above(floors)
        if not len(recorded):
            raise InputError(f"{settings.readings}: no events")
        if settings.zones or settings.holes or settings.shadowing or settings.strength_spread:
            log.warning("zones, holes, shadowing and strength_spread have no effect on recorded readings")
    else:
        _check_model(settings, nodes, floors, area)
    if settings.channel == "reliable" and settings.slots > 1:
        log.warning("slots have no effect on the reliable channel; did you mean --channel slotted?")
    return Site(
        nodes=nodes,
        floors=floors,
        area=area,
        signal=Signal(settings.signal, settings.eta, settings.range_m),
        recorded=recorded,
        channel=settings.channel,
        slots=settings.slots if settings.channel == "slotted" else 1,
        zones=_zones(settings, area),
        shadowing=settings.shadowing,
        strength_spread=settings.strength_spread,
    )


def _floors(settings: Settings, nodes: Nodes) -> Floats:
    """The higher of a node's own floor and its quiet recording's; failing both, the site's."""
    floors = np.full(len(nodes), np.nan) if nodes.floors is None else nodes.floors
    if settings.quiet is not None:
        quiet = read_readings(settings.quiet, nodes.ids, settings)
        floors = np.fmax(floors, quiet_floors(quiet, settings.quiet_margin))
    default = MODEL_FLOOR if settings.readings is None else -np.inf
    return np.where(np.isnan(floors), default if settings.floor is None else settings.floor, floors)


def _area(settings: Settings, nodes: Nodes) -> Area:
    area = area_around(nodes.xy) if settings.area is None else Area(parse_shape(settings.area))
    for number, hole in enumerate(settings.holes, start=1):
        area = replace(area, shape=area.shape.difference(parse_shape(hole, f"hole {number}")))
    if not area.shape.area > 0:
        raise InputError("holes: nothing is left of the area")
    return area


def _zones(settings: Settings, area: Area) -> tuple[Zone, ...]:
    zones = []
    for number, zone in enumerate(settings.zones, start=1):
        shape = parse_shape(zone.area, f"zone {number}")
        if not shape.intersection(area.shape).area > 0:
            log.warning("zone %d lies outside the area and has no effect", number)
        zones.append(Zone(shape, zone.weight))
    return tuple(zones)


def _check_model(settings: Settings, nodes: Nodes, floors: Floats, area: Area) -> None:
    """Catches numbers in a real sensor's unit, and nodes in other coordinates than the area's."""
    if len(wrong := np.flatnonzero(floors <= 0)):
        raise InputError(
            f"{settings.nodes}: node {nodes.ids[wrong[0]]}: floor {floors[wrong[0]]:g} doesn't fit the "
            "signal model, whose readings are above 0; for floors in the sensor's unit give --readings"
        )
    if len(outside := np.flatnonzero(~shapely.intersects_xy(area.shape.envelope, *nodes.xy.T))):
        log.warning(
            "%d of %d nodes stand outside the area, the first is %r",
            len(outside),
            len(nodes),
            nodes.ids[outside[0]],
        )
