"""The site as it really is, which may differ from its description, and the events that happen on it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import shapely

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.emulator.scenario import Scenario

CHUNK_EVENTS = 500
DRIFT_EVENTS = 1000  # `gain_drift` is the step over this many events.

Sensed = tuple[list[int], list[float]]


def _check(site: Site, scenario: Scenario) -> None:
    named = [node for change in scenario.deaths + scenario.false_triggers for node in change.nodes]
    for node in [*named, *(move.node for move in scenario.moves)]:
        if node not in site.nodes.ids:
            raise InputError(f"the scenario names node {node!r}, which the site doesn't have")
    if site.recorded is not None and (
        scenario.gain_error or scenario.gain_drift or scenario.moves or scenario.hot_spots
    ):
        raise InputError(
            "the scenario's gains, moves and hot spots need a signal model, not recorded readings"
        )
    if sum(spot.share for spot in scenario.hot_spots) > 1:
        raise InputError("the shares of the scenario's hot spots add up to more than 1")


class Truth:
    def __init__(self, described: Site, scenario: Scenario, seed: int) -> None:
        _check(described, scenario)
        self.site, self._scenario = described, scenario
        # Its own stream, so that no planner has seen these events whatever its seed.
        self._rng = np.random.default_rng([seed, *b"truth"])
        self._drawn = 0
        self._progress = 0.0
        self._shift_gains(scenario.gain_error)

    def events(self, count: int) -> Iterator[Sensed]:
        """A recording is replayed in order, from the start again if it is too short."""
        end = self._drawn + count
        while self._drawn < end:
            first = self._drawn
            moves = [move.at_event for move in self._scenario.moves if move.at_event > first]
            self._drawn = min(end, first + CHUNK_EVENTS, *moves)
            size, recorded = self._drawn - first, self.site.recorded
            if recorded is None:
                self._move_nodes(first)
                self._shift_gains(self._scenario.gain_drift * np.sqrt(size / DRIFT_EVENTS))
                self._progress = (first + size / 2) / end
                table = self.draw(size, self._rng)
            else:
                table = recorded.take(np.arange(first, first + size) % len(recorded))
            starts, nodes, readings = table.starts.tolist(), table.nodes.tolist(), table.readings.tolist()
            for event in range(size):
                row = slice(starts[event], starts[event + 1])
                yield nodes[row], readings[row]

    def draw(self, count: int, rng: np.random.Generator, at_least: Floats | None = None) -> EventTable:
        """Events of the site as it is now. A hot spot's events that fall outside the area happen anywhere."""
        site = self.site
        if site.recorded is not None:
            return site.recorded
        places, turn = site.places.draw(count, rng), rng.random(count)
        for spot in self._scenario.hot_spots:
            centre = np.array(spot.start) + self._progress * np.subtract(spot.end or spot.start, spot.start)
            offsets = spot.radius_m * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))
            in_spot = centre + np.column_stack([offsets.real, offsets.imag])
            chosen = (turn >= 0) & (turn < spot.share) & shapely.intersects_xy(site.area.shape, *in_spot.T)
            places[chosen] = in_spot[chosen]
            turn -= spot.share
        return site.sensors.sense(
            places, site.floors if at_least is None else np.maximum(site.floors, at_least), rng
        )

    def loudest(self, node: int) -> float:
        recorded = self.site.recorded
        return float(
            self.site.sensors.gains[node] if recorded is None else recorded.readings.max(initial=-np.inf)
        )

    def _shift_gains(self, sigma: float) -> None:
        if sigma:
            gains = self.site.sensors.gains * np.exp(self._rng.normal(0, sigma, len(self.site.nodes)))
            self.site = replace(self.site, nodes=replace(self.site.nodes, gains=gains))

    def _move_nodes(self, event: int) -> None:
        for move in self._scenario.moves:
            if move.at_event == event:
                xy = self.site.nodes.xy.copy()
                xy[self.site.nodes.ids.index(move.node)] = move.to
                self.site = replace(self.site, nodes=replace(self.site.nodes, xy=xy))
