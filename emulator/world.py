"""The site as it truly is: makes events happen to the fleet, on time."""

from collections.abc import Iterator

import numpy as np

from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.emulator.fleet import NEVER, Fleet
from hushnet.emulator.radio import Frame

CHUNK_EVENTS = 1000
# Long enough for many retries at the longest backoff.
DRAIN_MS = 3_600_000

Sensed = tuple[list[int], list[float]]


def _rows(table: EventTable) -> Iterator[Sensed]:
    starts, nodes, readings = table.starts.tolist(), table.nodes.tolist(), table.readings.tolist()
    for event in range(len(table)):
        row = slice(starts[event], starts[event + 1])
        yield nodes[row], readings[row]


class World:
    """`play` schedules events. Then call `step` until `finished`."""

    def __init__(self, site: Site, fleet: Fleet, interval_s: float, seed: int) -> None:
        self.site, self.fleet = site, fleet
        self._interval_ms = 1000 * interval_s
        # Its own stream, so that no planner has seen these events whatever its seed.
        self._rng = np.random.default_rng([seed, *b"world"])
        self._events: Iterator[Sensed] = iter(())
        self._event_ms, self._last_event_ms = NEVER, 0
        self.remaining = 0

    def play(self, count: int) -> None:
        self.remaining, self._events = count, self._draw(count)
        self._schedule()

    @property
    def finished(self) -> bool:
        if self.remaining:
            return False
        return self.fleet.now_ms > self._last_event_ms + DRAIN_MS or not self.fleet.unacknowledged()

    def next_ms(self) -> int:
        return min(self._event_ms, self.fleet.next_ms())

    def step(self) -> list[Frame]:
        """Go to the next moment at which something happens. Returns the frames that reach the broker."""
        now_ms = self.next_ms()
        if now_ms == self._event_ms:
            self.fleet.sense(now_ms, *next(self._events))
            self.remaining -= 1
            self._last_event_ms = now_ms
            self._schedule()
        return self.fleet.step(now_ms)

    def _schedule(self) -> None:
        gap_ms = int(self._interval_ms * self._rng.uniform(0.5, 1.5))
        self._event_ms = (
            self.fleet.radio.next_slot_ms(self.fleet.now_ms + gap_ms) if self.remaining else NEVER
        )

    def _draw(self, count: int) -> Iterator[Sensed]:
        """A recording is replayed in order, from the start again if it is too short."""
        recorded = self.site.recorded
        for first in range(0, count, CHUNK_EVENTS):
            rows = np.arange(first, min(first + CHUNK_EVENTS, count))
            if recorded is None:
                yield from _rows(self.site.draw_events(len(rows), self._rng))
            else:
                yield from _rows(recorded.take(rows % len(recorded)))
