"""Finds nodes that fire on nothing: again and again they alone sense an event that others should have."""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.learning.history import History
from hushnet.coordinator.model.arrays import Flags, Floats
from hushnet.coordinator.model.table import EventTable

LEAST_LONE_EVENTS = 10
TIMES_EXPECTED = 5.0
LEAST_EXPECTED = 0.002  # No model is so good that a node never senses something alone.
HALF_LIFE_PERIODS = 24


def lone_shares(sample: EventTable) -> Floats:
    """The share of events that each node alone senses."""
    alone = sample.nodes[sample.starts[:-1][np.diff(sample.starts) == 1]]
    return np.bincount(alone, minlength=sample.node_count) / len(sample)


@dataclass(eq=False)
class Chatter:
    lone: Floats
    events: float = 0.0

    def observe(self, events: History, periods: float) -> None:
        """`periods` is the time since the last call, in check-in periods."""
        kept, sole = 0.5 ** (max(periods, 0) / HALF_LIFE_PERIODS), events.sole_sensers()
        self.lone = kept * self.lone + np.bincount(sole[sole >= 0], minlength=len(self.lone))
        self.events = kept * self.events + len(events)

    def flagged(self, expected_shares: Floats) -> Flags:
        # Without the node's own lone events, or a loud one would pass for the whole site being busy.
        expected = np.maximum(expected_shares, LEAST_EXPECTED) * (self.events - self.lone)
        isolated = TIMES_EXPECTED * expected_shares >= 1
        return np.asarray((self.lone >= LEAST_LONE_EVENTS + TIMES_EXPECTED * expected) & ~isolated)
