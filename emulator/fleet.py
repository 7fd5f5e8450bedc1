"""All the emulated nodes: the firmware's own logic, with their clocks, timers, batteries and radio."""

import heapq
import math
import random
from collections.abc import Sequence

from hushnet.coordinator.model.site import Site
from hushnet.emulator.batteries import Batteries
from hushnet.emulator.ledger import Ledger
from hushnet.emulator.radio import Fate, Frame, Radio
from hushnet.emulator.scenario import CALM, Scenario
from hushnet.node.logic import Node
from hushnet.protocol.messages import Report

NEVER = 1 << 62


class Fleet:
    """Time is in milliseconds from the start of the emulation. Each node has its own, from its boot."""

    def __init__(
        self,
        site: Site,
        slot_ms: int,
        seed: int,
        scenario: Scenario = CALM,
        batteries: Batteries | None = None,
    ) -> None:
        count = len(site.nodes)
        self._rng = random.Random(seed)
        self._floors = [floor if math.isfinite(floor) else None for floor in site.floors.tolist()]
        self._journals = scenario.journals
        self.now_ms = 0
        self.radio = Radio(site.channel, slot_ms, self._rng, scenario.packet_loss)
        self.ledger = Ledger(count)
        self.batteries = batteries
        self.nodes = [self._boot(index) for index in range(count)]
        self.dead: set[int] = set()
        self._rates = [1 + scenario.clock_drift * self._rng.uniform(-1, 1) for _ in range(count)]
        self._booted_ms = [0] * count
        self._due_ms = [0] * count
        self._timers = [(0, index) for index in range(count)]

    def kill(self, index: int) -> None:
        self.dead.add(index)
        self._due_ms[index] = NEVER

    def revive(self, index: int) -> None:
        """As after a change of battery: the config is still in flash, and the journal is gone."""
        if index in self.dead:
            config = self.nodes[index].config
            self.nodes[index], self._booted_ms[index] = self._boot(index), self.now_ms
            if config is not None:
                self.nodes[index].configure(config, 0)
            self.dead.remove(index)
            self._reschedule(index)

    def next_ms(self) -> int:
        """When a node next has something to send."""
        timers = self._timers
        while timers and self._due_ms[timers[0][1]] != timers[0][0]:
            heapq.heappop(timers)
        return timers[0][0] if timers else NEVER

    def sense(self, nodes: Sequence[int], readings: Sequence[float], real: bool = True) -> None:
        """One short event, now: each of these nodes gets its reading, and then hears nothing again."""
        event = self.ledger.happened(self.now_ms, real)
        if self.batteries:
            self.batteries.sensed(nodes)
        for index, reading in zip(nodes, readings, strict=True):
            if index in self.dead:
                continue
            node, own_ms = self.nodes[index], self._own_ms(index)
            if node.sense(reading, own_ms):
                self.ledger.queued((index, node.boot, node.event.seq), event)
                self._reschedule(index)
            elif node.event.flags and node.threshold is not None and reading >= node.threshold:
                self.ledger.shared((index, node.boot, node.event.seq), event)
            node.sense(None, own_ms)

    def step(self, now_ms: int) -> list[Frame]:
        """Let the nodes that are due send. Returns the frames that reach the broker."""
        self.now_ms = now_ms
        frames = []
        while self.next_ms() <= now_ms:
            frames += self._wake(heapq.heappop(self._timers)[1])
        arriving = []
        for frame, fate in zip(frames, self.radio.carry(frames), strict=True):
            if isinstance(frame.message, Report):
                self.ledger.sent(frame.node, frame.message, fate)
            if self.batteries:
                self.batteries.sent(frame, now_ms)
            if fate is Fate.PASSED:
                arriving.append(frame)
        return arriving

    def deliver(self, index: int, payload: bytes, answers: tuple[int, int] | None = None) -> bool:
        """Hand a node a message from the broker; `answers` is an ACK's boot id and number. False if lost."""
        arrives = index not in self.dead and not self.radio.drops()
        if answers is not None:
            self.ledger.answered((index, *answers), arrives)
        if arrives:
            node, config = self.nodes[index], self.nodes[index].config
            node.receive(payload, self._own_ms(index))
            self.ledger.configs_taken += node.config is not config
            self._reschedule(index)
        return arrives

    def unacknowledged(self) -> int:
        return sum(
            len(node.outbox.reports) for index, node in enumerate(self.nodes) if index not in self.dead
        )

    def _boot(self, index: int) -> Node:
        boot, floor = self._rng.getrandbits(32), self._floors[index]
        return Node(boot, floor) if self._journals else Node(boot, floor, journal_size=0)

    def _own_ms(self, index: int) -> int:
        return int((self.now_ms - self._booted_ms[index]) * self._rates[index])

    def _wake(self, index: int) -> list[Frame]:
        node = self.nodes[index]
        self._due_ms[index] = NEVER
        if self.batteries:
            node.battery_mv = self.batteries.voltage_mv(index, self.now_ms)
            if node.battery_mv is None:
                self.kill(index)
                return []
        # Rounding to the slot may have woken it a moment early by its own clock.
        messages = node.outgoing(max(self._own_ms(index), node.due_ms()))
        self._reschedule(index)
        return [Frame(index, message) for message in messages]

    def _reschedule(self, index: int) -> None:
        wait_ms = max(0, self.nodes[index].due_ms() - self._own_ms(index)) / self._rates[index]
        due_ms = self.radio.next_slot_ms(self.now_ms) + self.radio.whole_slots_ms(wait_ms)
        if due_ms != self._due_ms[index]:
            self._due_ms[index] = due_ms
            heapq.heappush(self._timers, (due_ms, index))
