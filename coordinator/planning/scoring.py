"""The one scorer: counts who reports each event under a plan, and what gets through."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Indices, Ints
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Channel
from hushnet.coordinator.model.table import EventTable

Z_95 = 1.96


@dataclass(frozen=True)
class Score:
    """Shares are of all events. `loss` = `missed` + `collided`."""

    loss: float
    missed: float
    collided: float
    tx_per_event: float
    busiest_share: float
    events: int
    loss_interval: tuple[float, float]
    """Holds the loss with 95 % confidence."""
    shortfall: float
    """Events with fewer delivered reports than the redundancy asks for; at redundancy 1, the loss."""

    def as_dict(self) -> dict[str, object]:
        return {**asdict(self), "loss_interval": list(self.loss_interval)}


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a plan does on a table, event by event and node by node."""

    senders: Ints
    """Reports sent for each event."""
    delivered: Ints
    """Reports that got through for each event."""
    reports: Ints
    """Reports sent by each node."""

    def score(self, redundancy: int = 1) -> Score:
        events = len(self.senders)
        per_event = max(events, 1)
        lost = int(np.count_nonzero(self.delivered == 0))
        missed = int(np.count_nonzero(self.senders == 0))
        return Score(
            loss=lost / per_event,
            missed=missed / per_event,
            collided=(lost - missed) / per_event,
            tx_per_event=int(self.reports.sum()) / per_event,
            busiest_share=int(self.reports.max(initial=0)) / per_event,
            events=events,
            loss_interval=share_interval(lost / per_event, events),
            shortfall=int(np.count_nonzero(self.delivered < redundancy)) / per_event,
        )


def score(table: EventTable, plan: Plan, channel: Channel, redundancy: int = 1) -> Score:
    return play(table, plan, channel).score(redundancy)


def play(table: EventTable, plan: Plan, channel: Channel) -> Outcome:
    sent = table.above(plan.thresholds)
    senders = np.diff(sent.starts)
    reports = np.bincount(sent.nodes, minlength=table.node_count)
    if channel == "reliable":
        return Outcome(senders, senders, reports)
    if not plan.slots.any():
        return Outcome(senders, (senders == 1).astype(np.int64), reports)
    return Outcome(senders, _sole_senders(sent.event_of_entry(), plan.slots[sent.nodes], len(table)), reports)


def _sole_senders(events: Indices, slots: Ints, event_count: int) -> Ints:
    """For each event, the number of slots with exactly one sender."""
    sole = np.zeros(event_count, dtype=np.int64)
    for slot in np.flatnonzero(np.bincount(slots)):
        sole += np.bincount(events[slots == slot], minlength=event_count) == 1
    return sole


def share_interval(share: float, events: float, z: float = Z_95) -> tuple[float, float]:
    """Wilson's interval, which stays sensible when the share is 0 or the events are few."""
    if events <= 0:
        return 0.0, 1.0
    weight = z * z / events
    centre = (share + weight / 2) / (1 + weight)
    half = math.sqrt(weight * share * (1 - share) + weight * weight / 4) / (1 + weight)
    return max(0.0, min(share, centre - half)), min(1.0, max(share, centre + half))
