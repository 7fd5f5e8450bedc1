"""Fits the signal model to rebuilt events: where each was, each node's gain, and which nodes have moved."""

from dataclasses import dataclass, replace

import numpy as np

from hushnet.coordinator.learning.locating import LogSignal, centres, improve, mean_by
from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable

LEAST_SENSERS = 4  # Three readings fit some place whatever the gains, and so say nothing about them.
LEAST_EVENTS = 20
ROUNDS = 40
SETTLED = 1e-3  # A round that moves no gain by more ends the fit.
FRESH_GUESS_AT = (8, 20)  # With better gains, events stuck at a wrong place get another start.
# A node's older readings count less, so that its gain follows drift: by half after this many.
HALF_LIFE_READINGS = 100
LATEST_READINGS = 40  # A move is judged on these.
LEAST_FIT = 0.5
MISFIT = 4.0  # A reading this many usual errors off counts half.
SMALLEST_ERROR = 0.05


@dataclass(frozen=True, eq=False)
class Calibration:
    site: Site
    """With the fitted gains, positions and noise."""
    places: Floats
    """Of the events that could be located."""
    moved: list[int]


class _Fit:
    def __init__(self, site: Site, table: EventTable) -> None:
        self.site, self.count = site, len(table)
        self.events, self.nodes = table.event_of_entry().astype(np.int64), table.nodes.astype(np.int64)
        self.logs = np.log(table.readings.astype(float))
        self.xy = site.nodes.xy.copy()
        self.given_gains = np.log(site.sensors.gains)
        self.gains = self.given_gains.copy()
        self.strengths = np.zeros(self.count)
        self.model = LogSignal(site.signal, 1.0, float(np.sqrt(site.area.shape.area / len(self.xy))))
        self.age = self._ages()
        self.weights = np.ones(len(self.logs))
        self.places = self._first_guess()
        self.error = 1.0

    def _ages(self) -> Ints:
        """For each reading, how many later ones its node has."""
        order = np.argsort(self.nodes, kind="stable")
        ends = np.cumsum(np.bincount(self.nodes, minlength=len(self.xy)))
        age = np.empty(len(order), np.int64)
        age[order] = ends[self.nodes[order]] - 1 - np.arange(len(order))
        return age

    def _first_guess(self) -> Floats:
        return centres(self.events, self.xy[self.nodes], self.logs - self.gains[self.nodes], self.count)

    def _distances(self, places: Floats, xy: Floats) -> Floats:
        return np.asarray(np.hypot(*(places[self.events] - xy[self.nodes]).T))

    def errors(self, places: Floats) -> Floats:
        level = self.gains[self.nodes] + self.strengths[self.events]
        return np.asarray(self.logs - level - self.model.at(self._distances(places, self.xy)))

    def _located(self, places: Floats) -> Floats:
        logs, varied = self.logs - self.gains[self.nodes], self.site.strength_spread > 0
        places = improve(places, self.events, self.xy[self.nodes], logs, self.weights, self.model, varied)
        bounds = self.site.area.bounds
        return np.clip(places, bounds[:2], bounds[2:])

    def guess_again(self) -> None:
        places = self._first_guess()
        for _ in range(6):
            places = self._located(places)
        old, new = (np.bincount(self.events, np.abs(self.errors(at))) for at in (self.places, places))
        self.places = np.where((new < old)[:, None], places, self.places)

    def refine(self, recent_only: bool = False) -> None:
        self.places = self._located(self.places)
        if self.site.strength_spread:
            self.strengths += mean_by(self.events, self.errors(self.places), self.weights, self.count)
        errors = self.errors(self.places)
        weights = self.weights * 0.5 ** (self.age / HALF_LIFE_READINGS) if recent_only else self.weights
        fading = self.model.at(self._distances(self.places, self.xy))
        if self.site.signal.kind in ("exponential", "power"):  # For these, steepness is a factor on eta.
            spread = fading - mean_by(self.nodes, fading, weights, len(self.xy))[self.nodes]
            change = float(
                np.clip((weights * spread) @ errors / ((weights * spread) @ spread + 1), -0.3, 0.3)
            )
            self.model = replace(self.model, steepness=self.model.steepness * (1 + change))
            errors = errors - change * fading
        # A node that has sensed little stays near its given gain, the more so the noisier the readings.
        departure = errors + (self.gains - self.given_gains)[self.nodes]
        prior = max(self.error, SMALLEST_ERROR) ** 2
        self.gains = self.given_gains + mean_by(self.nodes, departure, weights, len(self.xy), prior)
        errors = self.errors(self.places)
        self.error = 1.48 * float(np.median(np.abs(errors)))
        self.weights = 1 / (1 + (errors / (MISFIT * max(self.error, SMALLEST_ERROR))) ** 2)

    def find_moves(self) -> list[int]:
        """A node has moved if another place explains its latest readings far better."""
        latest, size = self.age < LATEST_READINGS, len(self.xy)
        nodes, anchors = self.nodes[latest], self.places[self.events[latest]]
        logs, ones = (self.logs - self.strengths[self.events])[latest], np.ones(len(nodes))

        def misfit(xy: Floats) -> tuple[Floats, Floats]:
            errors = logs - self.model.at(np.hypot(*(anchors - xy[nodes]).T))
            gains = mean_by(nodes, errors, ones, size)
            return mean_by(nodes, np.abs(errors - gains[nodes]), ones, size), gains

        xy = centres(nodes, anchors, logs, size)
        for _ in range(15):
            xy = improve(xy, nodes, anchors, logs, ones, self.model, free_level=True)
        (before, _), (after, gains) = misfit(self.xy), misfit(xy)
        moved = (after < before / 2) & (before > 2 * max(self.error, 2 * SMALLEST_ERROR))
        moved &= np.bincount(nodes, minlength=size) >= LATEST_READINGS
        self.xy[moved], self.gains[moved] = xy[moved], gains[moved]
        self.weights = 1 / (1 + (self.errors(self.places) / (MISFIT * max(self.error, SMALLEST_ERROR))) ** 2)
        return [int(node) for node in np.flatnonzero(moved)]


def calibrate(site: Site, table: EventTable) -> Calibration | None:
    """None if there is too little to fit, or the model explains less than half of how the readings vary."""
    table = table.take(np.flatnonzero(np.diff(table.starts) >= LEAST_SENSERS))
    if len(table) < LEAST_EVENTS or (table.readings <= 0).any():
        return None
    fit = _Fit(site, table)
    for round_ in range(ROUNDS):
        if round_ in FRESH_GUESS_AT:
            fit.guess_again()
        before = fit.gains
        fit.refine()
        if round_ > FRESH_GUESS_AT[0] and np.abs(fit.gains - before).max() < SETTLED:
            break
    moved = fit.find_moves()
    for _ in range(ROUNDS // 4):
        fit.refine(recent_only=True)
    # Placing each event has absorbed part of the noise.
    unknowns = (3 if site.strength_spread else 2) * len(table) + len(np.unique(fit.nodes))
    noise = fit.error * float(np.sqrt(len(fit.logs) / max(len(fit.logs) - unknowns, 1)))
    within_nodes = fit.logs - mean_by(fit.nodes, fit.logs, np.ones(len(fit.logs)), len(fit.xy))[fit.nodes]
    if not noise**2 < (1 - LEAST_FIT) * within_nodes.var():
        return None
    fitted = replace(
        site,
        nodes=replace(site.nodes, xy=fit.xy, gains=np.exp(fit.gains)),
        signal=replace(site.signal, eta=site.signal.eta * fit.model.steepness),
        shadowing=noise if noise > SMALLEST_ERROR else 0.0,
    )
    return Calibration(fitted, fit.places, moved)
