"""Floors from a recording of the site with no event going on."""

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.table import EventTable


def quiet_floors(quiet: EventTable, margin: float | None = None) -> Floats:
    """Each node's loudest quiet reading plus a margin; NaN for a node that recorded nothing.

    The margin defaults to the standard deviation of the node's quiet readings, which suits any unit.
    """
    columns = quiet.columns
    floors = np.full(quiet.node_count, np.nan)
    for node in np.flatnonzero(columns.lengths):
        readings = columns.readings[columns.starts[node] : columns.starts[node + 1]]
        above_noise = np.nextafter(readings[0], np.float32(np.inf))
        extra = float(readings.std(dtype=np.float64)) if margin is None else margin
        floors[node] = max(float(str(readings[0])) + extra, float(above_noise))
    return floors
