"""Finds where readings came from, by least squares on their logarithms."""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.model.signal import Signal

_FAINTEST = 1e-30
_DAMPING = 0.02


@dataclass(frozen=True)
class LogSignal:
    """The logarithm of a signal model, times `steepness`, which lets a site fade faster or slower."""

    signal: Signal
    steepness: float
    scale_m: float
    """The usual distance between neighbours."""

    def at(self, distance_m: Floats) -> Floats:
        return self.steepness * np.log(np.maximum(self.signal.reading(distance_m), _FAINTEST))

    def slope(self, distance_m: Floats) -> Floats:
        step_m = 1e-3 * self.scale_m
        return (self.at(distance_m + step_m) - self.at(distance_m)) / step_m


def mean_by(groups: Ints, values: Floats, weights: Floats, count: int, prior: float = 1e-12) -> Floats:
    """Weighted means, drawn towards 0 as if by `prior` more values."""
    return np.bincount(groups, values * weights, count) / (np.bincount(groups, weights, count) + prior)


def centres(groups: Ints, anchors: Floats, logs: Floats, count: int) -> Floats:
    """A first guess for each group: among its anchors, towards the loud ones."""
    loudest = np.full(count, -np.inf)
    np.maximum.at(loudest, groups, logs)
    weights = np.exp(0.5 * (logs - loudest[groups]))
    return np.column_stack([mean_by(groups, axis, weights, count) for axis in anchors.T])


def improve(
    places: Floats,
    groups: Ints,
    anchors: Floats,
    logs: Floats,
    weights: Floats,
    model: LogSignal,
    free_level: bool = False,
) -> Floats:
    """One Gauss-Newton step for each group's place, so that the model gives `logs` at its anchors.

    With `free_level` all of a group's readings may be off by a common amount.
    """
    count = len(places)
    offsets = places[groups] - anchors
    distance_m = np.maximum(np.hypot(*offsets.T), 1e-9 * model.scale_m)
    errors = logs - model.at(distance_m)
    along_x, along_y = offsets.T * (model.slope(distance_m) / distance_m)
    if free_level:
        errors, along_x, along_y = (
            part - mean_by(groups, part, weights, count)[groups] for part in (errors, along_x, along_y)
        )
    xx, xy, yy, xe, ye = (
        np.bincount(groups, weights * first * second, count).astype(float)
        for first, second in (
            (along_x, along_x),
            (along_x, along_y),
            (along_y, along_y),
            (along_x, errors),
            (along_y, errors),
        )
    )
    damping = _DAMPING * (xx + yy) + 1e-12
    xx, yy = xx + damping, yy + damping
    steps = np.column_stack([yy * xe - xy * ye, xx * ye - xy * xe]) / (xx * yy - xy * xy)[:, None]
    lengths = np.maximum(np.hypot(*steps.T) / model.scale_m, 1)
    return np.asarray(places + steps / lengths[:, None])
