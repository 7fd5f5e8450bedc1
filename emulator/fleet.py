"""All the emulated nodes: the firmware's own logic, with their timers and their radio."""

import heapq
import math
import random
from collections.abc import Sequence

from hushnet.coordinator.model.site import Site
from hushnet.emulator.ledger import Ledger
from hushnet.emulator.radio import Fate, Frame, Radio
from hushnet.node.logic import Node
from hushnet.protocol.messages import Report

NEVER = 1 << 62


class Fleet:
    """Time is in milliseconds from the start of the emulation, and only `step` moves it."""

    def __init__(self, site: Site, slot_ms: int, seed: int) -> None:
        self._rng = random.Random(seed)
        self.now_ms = 0
        self.radio = Radio(site.channel, slot_ms, self._rng)
        self.ledger = Ledger(len(site.nodes))
        self.nodes = [
            Node(self._rng.getrandbits(32), floor if math.isfinite(floor) else None)
            for floor in site.floors.tolist()
        ]
        self._due_ms = [0] * len(self.nodes)
        self._timers = [(0, index) for index in range(len(self.nodes))]

    def next_ms(self) -> int:
        """When a node next has something to send."""
        while self._timers and self._due_ms[self._timers[0][1]] != self._timers[0][0]:
            heapq.heappop(self._timers)
        return self._timers[0][0] if self._timers else NEVER

    def sense(self, at_ms: int, nodes: Sequence[int], readings: Sequence[float]) -> None:
        """One short event: each of these nodes gets its reading, and then hears nothing again."""
        self.now_ms = at_ms
        event = self.ledger.happened(at_ms)
        for index, reading in zip(nodes, readings, strict=True):
            node = self.nodes[index]
            if node.sense(reading, at_ms):
                self.ledger.queued((index, node.boot, node.event.seq), event)
                self._reschedule(index)
            node.sense(None, at_ms)

    def step(self, now_ms: int) -> list[Frame]:
        """Let the nodes that are due send. Returns the frames that reach the broker."""
        self.now_ms = now_ms
        frames = []
        while self.next_ms() <= now_ms:
            _, index = heapq.heappop(self._timers)
            self._due_ms[index] = NEVER
            frames += [Frame(index, message) for message in self.nodes[index].outgoing(now_ms)]
            self._reschedule(index)
        fates = self.radio.carry(frames)
        for frame, fate in zip(frames, fates, strict=True):
            if isinstance(frame.message, Report):
                self.ledger.sent(frame.node, frame.message, fate)
        return [frame for frame, fate in zip(frames, fates, strict=True) if fate is Fate.PASSED]

    def deliver(self, index: int, payload: bytes, answers: tuple[int, int] | None = None) -> bool:
        """Hand a node a message from the broker; `answers` is an ACK's boot id and number. False if lost."""
        arrives = not self.radio.drops()
        if answers is not None:
            self.ledger.answered((index, *answers), arrives)
        if arrives:
            self.nodes[index].receive(payload, self.now_ms)
            self._reschedule(index)
        return arrives

    def unacknowledged(self) -> int:
        return sum(len(node.outbox.reports) for node in self.nodes)

    def _reschedule(self, index: int) -> None:
        due_ms = self.radio.next_slot_ms(max(self.nodes[index].due_ms(), self.now_ms))
        if due_ms != self._due_ms[index]:
            self._due_ms[index] = due_ms
            heapq.heappush(self._timers, (due_ms, index))
