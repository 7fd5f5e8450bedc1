"""How the site has done over time, as far as the journals show. Events that no node sensed are not in it."""

from typing import NamedTuple

import numpy as np

from hushnet.coordinator.learning.history import History
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Channel
from hushnet.coordinator.planning.scoring import score
from hushnet.protocol.journal import ACKNOWLEDGED, SENT

MOST_POINTS = 1000


class Point(NamedTuple):
    """The events of one stretch of time, ending at `at`. Shares are of those events."""

    at: float
    events: int
    loss: float
    tx_per_event: float
    equal_loss: float
    """What the best equal threshold would have done with the same events."""
    equal_tx_per_event: float


def delivered(events: History) -> int:
    return int(np.count_nonzero(events.count_per_event(events.sightings["flags"] & ACKNOWLEDGED > 0)))


def extended(timeline: list[Point], events: History, equal: Plan, channel: Channel) -> list[Point]:
    """When it grows too long, the older half is kept at half the detail."""
    baseline, count = score(events.table, equal, channel), len(events)
    sent = int(np.count_nonzero(events.sightings["flags"] & SENT))
    figures = (1 - delivered(events) / count, sent / count, baseline.loss, baseline.tx_per_event)
    points = [*timeline, Point(float(events.times.max()), count, *figures)]
    if len(points) <= MOST_POINTS:
        return points
    half = MOST_POINTS // 2
    return [*map(_merged, points[:half:2], points[1:half:2]), *points[half:]]


def _merged(first: Point, second: Point) -> Point:
    means = np.average([first[2:], second[2:]], axis=0, weights=[first.events, second.events])
    return Point(second.at, first.events + second.events, *means.tolist())
