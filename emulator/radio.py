"""The channel between the nodes and the broker."""

import random
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

from hushnet.coordinator.model.site import Channel
from hushnet.protocol.messages import CheckIn, Report


class Frame(NamedTuple):
    node: int
    message: Report | CheckIn


class Fate(Enum):
    PASSED = "passed"
    COLLIDED = "collided"
    DROPPED = "dropped"


class Radio:
    """On a slotted channel, reports sent in one slot anywhere on the site destroy each other.

    Check-ins are taken to use time outside the alarm slots, so they never collide.
    """

    def __init__(self, channel: Channel, slot_ms: int, rng: random.Random, packet_loss: float) -> None:
        self._slotted = channel == "slotted"
        self._grid_ms = slot_ms if self._slotted else 1
        self._rng = rng
        self.packet_loss = packet_loss

    def next_slot_ms(self, time_ms: int) -> int:
        return -(-time_ms // self._grid_ms) * self._grid_ms

    def whole_slots_ms(self, wait_ms: float) -> int:
        return round(wait_ms / self._grid_ms) * self._grid_ms

    def drops(self) -> bool:
        return self.packet_loss > 0 and self._rng.random() < self.packet_loss

    def carry(self, frames: Sequence[Frame]) -> list[Fate]:
        """What becomes of each frame of one slot."""
        jammed = self._slotted and sum(isinstance(frame.message, Report) for frame in frames) > 1
        return [
            Fate.COLLIDED
            if jammed and isinstance(frame.message, Report)
            else (Fate.DROPPED if self.drops() else Fate.PASSED)
            for frame in frames
        ]
