"""Decides which reports are one event. In doubt they are two: a second alarm is better than a hidden one."""

import math
from bisect import bisect_right
from collections import OrderedDict, deque
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.settings.gateway import GatewaySettings

# Bounds memory. A report whose event has been forgotten raises an alarm of its own.
REMEMBERED_CELLS = 4000
# Bounds the search too, which would otherwise slow down just when a storm of reports comes.
EVENTS_PER_CELL = 12
# Readings are rounded and models are rough.
DISTANCE_SLACK = 1.1
DISTANCE_STEPS = 4096  # Looking a reading up is ten times as fast as asking the signal model.


@dataclass(slots=True)
class _Event:
    alarm: str
    at: float
    first: int
    distance_m: float
    reporters: set[int]


def _companions(recorded: EventTable) -> set[tuple[int, int]]:
    """Pairs of nodes that sensed together at least half the events of the one that senses fewer."""
    shape = (len(recorded), recorded.node_count)
    sensed = sparse.csr_array((np.ones(len(recorded.nodes)), recorded.nodes, recorded.starts), shape=shape)
    together = (sensed.T @ sensed).tocoo()
    alone = together.diagonal()
    often = 2 * together.data >= np.minimum(alone[together.row], alone[together.col])
    return set(zip(together.row[often].tolist(), together.col[often].tolist(), strict=True))


class Grouper:
    """A report joins an event that is within the time window, that its node has not reported yet, and whose
    first reporter is near. Near means within `group_radius_m` if that is set; else that the recording shows
    the two sensing together; else that under the signal model one spot could give both readings.
    """

    def __init__(self, site: Site, settings: GatewaySettings) -> None:
        self._xy: list[list[float]] = site.nodes.xy.tolist()
        self._floors: list[float] = site.floors.astype(np.float32).tolist()
        self._window_s = settings.group_window_s
        self._radius_m = settings.group_radius_m
        self._companions = None
        self._step_m = 0.0
        self._negated_readings: list[float] = []
        widest_m = math.inf
        if self._radius_m is not None:
            widest_m = self._radius_m
        elif site.recorded is not None:
            self._companions = _companions(site.recorded)
        else:
            reach_m = float(np.max(site.signal.distance(np.maximum(site.floors, np.finfo(np.float32).tiny))))
            widest_m, self._step_m = 2 * DISTANCE_SLACK * reach_m, reach_m / DISTANCE_STEPS
            steps_m = self._step_m * np.arange(1, DISTANCE_STEPS + 1)
            self._negated_readings = (-site.signal.reading(steps_m)).tolist()
        # With cells twice the widest reach, all candidates lie in the 2 x 2 x 2 cells nearest to a report.
        self._cell_m, self._cell_s = 2 * widest_m or 1.0, 2 * self._window_s or 1.0
        self._cells: OrderedDict[tuple[int, int, int], deque[_Event]] = OrderedDict()

    def forget(self) -> None:
        self._cells.clear()

    def assign(self, index: int, at: float, reading: float, new_alarm: str) -> str:
        """The alarm of the event that this report belongs to: `new_alarm` if it is the first."""
        distance_m = 0.0
        # Noise would put the event anywhere, and so swallow the real alarms all around.
        if reading >= self._floors[index]:
            distance_m = self._step_m * bisect_right(self._negated_readings, -reading)
        x, y = self._xy[index]
        place = (at / self._cell_s, x / self._cell_m, y / self._cell_m)
        t0, x0, y0 = [math.floor(value - 0.5) for value in place]
        best = None
        for key in product((t0, t0 + 1), (x0, x0 + 1), (y0, y0 + 1)):
            for event in self._cells.get(key, ()):
                apart_s = abs(event.at - at)
                closer = apart_s <= self._window_s and (best is None or apart_s < abs(best.at - at))
                if closer and index not in event.reporters and self._near(event, index, distance_m):
                    best = event
        if best is not None:
            best.reporters.add(index)
            return best.alarm
        home = (math.floor(place[0]), math.floor(place[1]), math.floor(place[2]))
        cell = self._cells.setdefault(home, deque(maxlen=EVENTS_PER_CELL))
        cell.append(_Event(new_alarm, at, index, distance_m, {index}))
        if len(self._cells) > REMEMBERED_CELLS:
            self._cells.popitem(last=False)
        return new_alarm

    def _near(self, event: _Event, index: int, distance_m: float) -> bool:
        if self._companions is not None:
            return (event.first, index) in self._companions
        apart_m = math.dist(self._xy[event.first], self._xy[index])
        if self._radius_m is not None:
            return apart_m <= self._radius_m
        return apart_m <= DISTANCE_SLACK * (event.distance_m + distance_m)
