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
REMEMBERED_EVENTS = 4000
# Bounds the search too, which would otherwise slow down just when a storm of reports comes.
EVENTS_PER_CELL = 12
# Readings are rounded and models are rough.
DISTANCE_SLACK = 1.1
EVERYWHERE_M = 1e10  # More than any two coordinates lie apart.
DISTANCE_STEPS = 4096  # Looking a reading up is ten times as fast as asking the signal model.


@dataclass(slots=True)
class _Event:
    alarm: str
    at: float
    first: int
    x: float
    y: float
    reach_m: float
    reporters: set[int]


def _companions(recorded: EventTable) -> set[tuple[int, int]]:
    """Pairs of nodes that sensed together at least half the events of the one that senses fewer."""
    shape = (len(recorded), recorded.node_count)
    sensed = sparse.csr_array((np.ones(len(recorded.nodes)), recorded.nodes, recorded.starts), shape=shape)
    together = (sensed.T @ sensed).tocoo()
    alone = together.diagonal()
    often = 2 * together.data >= np.minimum(alone[together.row], alone[together.col])
    return set(zip(together.row[often].tolist(), together.col[often].tolist(), strict=True))


def _cells_around(middle: float, margin: float, cell: float) -> range:
    return range(int((middle - margin) // cell), int((middle + margin) // cell) + 1)


class Grouper:
    """A report joins an event that is within the time window, that its node has not reported yet, and whose
    first reporter is near. Near means within `group_radius_m` if that is set; else that the recording shows
    the two sensing together; else that under the signal model one spot could give both readings.
    """

    def __init__(self, site: Site, settings: GatewaySettings) -> None:
        self._xy: list[list[float]] = site.nodes.xy.tolist()
        self._floors: list[float] = site.floors.astype(np.float32).tolist()
        self._window_s = settings.group_window_s
        self._companions = None
        self._negated_readings: list[float] = []
        if settings.group_radius_m is not None:
            self._widest_m = settings.group_radius_m / 2
        elif site.recorded is not None:
            self._companions = _companions(site.recorded)
            self._widest_m = EVERYWHERE_M
        else:
            farthest_m = float(np.max(site.signal.distance(site.floors)))
            self._widest_m = min(DISTANCE_SLACK * farthest_m, EVERYWHERE_M)
            steps_m = np.linspace(0, self._widest_m / DISTANCE_SLACK, DISTANCE_STEPS + 1)[1:]
            self._negated_readings = (-site.signal.reading(steps_m)).tolist()
        # Cells this large put all candidates in at most 2 x 2 x 2 of them.
        self._cell_m, self._cell_s = 4 * self._widest_m or 1.0, 2 * self._window_s or 1.0
        self._cells: OrderedDict[tuple[int, int, int], deque[_Event]] = OrderedDict()
        self._events = 0

    def forget(self) -> None:
        self._cells.clear()
        self._events = 0

    def assign(self, index: int, at: float, reading: float, new_alarm: str) -> str:
        """The alarm of the event that this report belongs to: `new_alarm` if it is the first."""
        x, y = self._xy[index]
        reach_m, cell_m = self._reach_m(index, reading), self._cell_m
        around_m = reach_m + self._widest_m
        best, best_s = None, self._window_s
        for key in product(
            _cells_around(at, self._window_s, self._cell_s),
            _cells_around(x, around_m, cell_m),
            _cells_around(y, around_m, cell_m),
        ):
            for event in self._cells.get(key, ()):
                if (
                    math.hypot(event.x - x, event.y - y) <= event.reach_m + reach_m
                    and abs(event.at - at) <= best_s
                    and index not in event.reporters
                    and (self._companions is None or (event.first, index) in self._companions)
                ):
                    best, best_s = event, abs(event.at - at)
        if best is not None:
            best.reporters.add(index)
            return best.alarm
        home = (int(at // self._cell_s), int(x // cell_m), int(y // cell_m))
        if home not in self._cells:
            self._cells[home] = deque(maxlen=EVENTS_PER_CELL)
        self._events += len(self._cells[home]) < EVENTS_PER_CELL
        self._cells[home].append(_Event(new_alarm, at, index, x, y, reach_m, {index}))
        if self._events > REMEMBERED_EVENTS:
            self._events -= len(self._cells.popitem(last=False)[1])
        return new_alarm

    def _reach_m(self, index: int, reading: float) -> float:
        """How far from the node the event can be. Two reports are near if their circles touch."""
        if not self._negated_readings:
            return self._widest_m
        if reading < self._floors[index]:
            return 0.0  # Noise would put the event anywhere, and so swallow the real alarms all around.
        return self._widest_m * bisect_right(self._negated_readings, -reading) / DISTANCE_STEPS
