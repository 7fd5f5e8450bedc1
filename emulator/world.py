"""Makes events and the scenario's faults happen to the fleet, on time."""

import heapq
import random
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import partial

from hushnet.coordinator.model.site import Site
from hushnet.emulator.fleet import NEVER, Fleet
from hushnet.emulator.radio import Frame
from hushnet.emulator.scenario import CALM, Chosen, Death, FalseTriggers, Scenario
from hushnet.emulator.truth import Sensed, Truth

# Long enough for many retries at the longest backoff.
DRAIN_MS = 3_600_000


class World:
    """`play` schedules events. Then call `step` until `finished`. `site` is the site as described."""

    def __init__(
        self, site: Site, fleet: Fleet, interval_s: float, seed: int, scenario: Scenario = CALM
    ) -> None:
        self.site, self.fleet, self.scenario = site, fleet, scenario
        self.truth = Truth(site, scenario, seed)
        self._interval_ms = 1000 * interval_s
        self._rng = random.Random(f"world {seed}")
        self._events: Iterator[Sensed] = iter(())
        self._event_ms, self._last_event_ms = NEVER, 0
        self.played = self.remaining = 0
        self._false_triggers: list[tuple[int, int, int]] = []  # When, the node, and which rule.
        self._script: dict[int, list[Callable[[], None]]] = defaultdict(list)
        for death in scenario.deaths:
            self._script[death.at_event].append(partial(self._kill, death))
        for number, rule in enumerate(scenario.false_triggers):
            self._script[rule.at_event].append(partial(self._start_false_triggers, rule, number))

    def play(self, count: int) -> None:
        self.remaining, self._events = count, self.truth.events(count)
        self._schedule(may_coincide=False)

    @property
    def finished(self) -> bool:
        if self.remaining:
            return False
        return self.fleet.now_ms > self._last_event_ms + DRAIN_MS or not self.fleet.unacknowledged()

    def next_ms(self) -> int:
        false_ms = self._false_triggers[0][0] if self._false_triggers else NEVER
        return min(self._event_ms, false_ms, self.fleet.next_ms())

    def step(self) -> list[Frame]:
        """Go to the next moment at which something happens. Returns the frames that reach the broker."""
        now_ms = self.fleet.now_ms = self.next_ms()
        while self._event_ms == now_ms:
            for change in self._script.pop(self.played, ()):
                change()
            self.fleet.sense(*next(self._events))
            self.played, self.remaining, self._last_event_ms = self.played + 1, self.remaining - 1, now_ms
            self._schedule(may_coincide=True)
        while self._false_triggers and self._false_triggers[0][0] == now_ms:
            _, node, number = heapq.heappop(self._false_triggers)
            rule = self.scenario.false_triggers[number]
            if self.remaining and (rule.until_event is None or self.played < rule.until_event):
                self.fleet.sense(
                    [node], [self.truth.loudest(node) if rule.reading is None else rule.reading], real=False
                )
                self._schedule_false_trigger(node, number)
        return self.fleet.step(now_ms)

    def _after(self, gap_ms: float) -> int:
        return self.fleet.radio.next_slot_ms(self.fleet.now_ms + max(1, int(gap_ms)))

    def _schedule(self, may_coincide: bool) -> None:
        if not self.remaining:
            self._event_ms = NEVER
        elif not (may_coincide and self._rng.random() < self.scenario.simultaneous):
            mean_ms = self._interval_ms / (1 - self.scenario.simultaneous)
            self._event_ms = self._after(mean_ms * self._rng.uniform(0.5, 1.5))

    def _chosen(self, choice: Chosen) -> list[int]:
        fleet = self.fleet
        reporting = [
            i for i, node in enumerate(fleet.nodes) if node.threshold is not None and i not in fleet.dead
        ]
        at_random = self._rng.sample(reporting, round(choice.share * len(reporting)))
        return sorted({*map(self.site.nodes.ids.index, choice.nodes), *at_random})

    def _kill(self, death: Death) -> None:
        for node in self._chosen(death):
            self.fleet.kill(node)
            if death.until_event is not None:
                self._script[death.until_event].append(partial(self.fleet.revive, node))

    def _start_false_triggers(self, rule: FalseTriggers, number: int) -> None:
        for node in self._chosen(rule):
            self._schedule_false_trigger(node, number)

    def _schedule_false_trigger(self, node: int, number: int) -> None:
        gap_ms = 3_600_000 * self._rng.expovariate(self.scenario.false_triggers[number].per_hour)
        heapq.heappush(self._false_triggers, (self._after(gap_ms), node, number))
