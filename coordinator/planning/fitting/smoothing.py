"""Repeats a short recording with fresh noise, so that a search fits the site and not the noise."""

import math
from dataclasses import replace

import numpy as np

from hushnet.coordinator.model.arrays import Floats, as_readings
from hushnet.coordinator.model.table import EventTable, join_tables

_SMOOTHED_EVENTS = 8000
_MOST_COPIES = 8
_FEWEST_PAIRS = 30
_NOISE_PER_MEDIAN_STEP = 1.05
"""For normal noise: its standard deviation over the median gap between two draws."""


def smoothed(table: EventTable, rng: np.random.Generator) -> EventTable:
    copies = min(math.ceil(_SMOOTHED_EVENTS / max(len(table), 1)), _MOST_COPIES)
    if copies == 1 or not (noise := flutter(table)).any():
        return table
    many = join_tables([table] * copies)
    return replace(
        many, readings=as_readings(many.readings + noise[many.nodes] * rng.standard_normal(len(many.nodes)))
    )


def flutter(table: EventTable) -> Floats:
    """Each node's noise, from how its reading changes between neighbouring rows.

    That only shows noise where neighbouring rows are nearly the same event, so it is scaled by how
    alike they are. Rows in random order give about 0.
    """
    columns, noise = table.columns, np.zeros(table.node_count)
    for node in range(table.node_count):
        column = slice(columns.starts[node], columns.starts[node + 1])
        ranks = np.argsort(columns.events[column])
        readings = columns.readings[column][ranks].astype(np.float64)
        pairs = np.flatnonzero(np.diff(columns.events[column][ranks]) == 1)
        if len(pairs) >= _FEWEST_PAIRS:
            likeness = np.corrcoef(ranks[pairs], ranks[pairs + 1])[0, 1]
            step = np.median(np.abs(readings[pairs + 1] - readings[pairs]))
            noise[node] = _NOISE_PER_MEDIAN_STEP * step * max(likeness, 0)
    return noise
