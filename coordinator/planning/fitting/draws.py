"""Event draws that are independent of each other, repeatable, and bounded in memory."""

from enum import IntEnum

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.scoring import Outcome, Score, play

_READINGS, _READINGS_PER_NODE = 2_000_000, 2_400
"""The most readings in one table. Where many nodes sense each event, a table has fewer events."""
_FEWEST_EVENTS = 1000
_PROBE_EVENTS = 200
_TEST_EVENTS, _MOST_TEST_EVENTS, _TEST_EVENTS_PER_NODE = 200_000, 1_000_000, 100
_TEST_TABLES = 4
"""A test too large for one table is drawn in up to this many."""
_TEST_LOSSES = 500
"""A test is long enough to see this many losses at the target, if it can be."""


class Stream(IntEnum):
    """One seed gives each use its own random numbers."""

    PILOT = 101
    EVENTS = 102
    SEARCH = 103
    MARGIN = 104
    TEST = 105
    COVERAGE = 106


def rng_for(seed: int, stream: Stream) -> np.random.Generator:
    return np.random.default_rng([seed, int(stream)])


def count_for_test(site: Site, max_loss: float = 0.01) -> int:
    for_target = min(_TEST_LOSSES / max_loss, _MOST_TEST_EVENTS) if max_loss else 0
    return int(max(_TEST_EVENTS, for_target, _TEST_EVENTS_PER_NODE * len(site.nodes)))


def affordable(count: int, like: EventTable) -> int:
    """`count`, or fewer if that many events like these would hold too many readings."""
    budget = max(_READINGS, _READINGS_PER_NODE * like.node_count)
    return min(count, max(_FEWEST_EVENTS, budget * len(like) // max(len(like.nodes), 1)))


def draw(
    site: Site, count: int, rng: np.random.Generator, at_least: Floats | None = None, even: bool = True
) -> EventTable:
    """Up to `count` events, as many as are affordable."""
    probe = site.draw_events(_PROBE_EVENTS, rng, at_least=at_least)
    return site.draw_events(affordable(count, probe), rng, at_least=at_least, even=even)


def score_afresh(site: Site, plan: Plan, count: int, seed: int, redundancy: int) -> Score:
    """Scores on independent random events that no search or margin has used."""
    rng = rng_for(seed, Stream.TEST)
    parts: list[Outcome] = []
    while count and len(parts) < _TEST_TABLES:
        parts.append(play(draw(site, count, rng, plan.thresholds, even=False), plan, site.channel))
        count -= len(parts[-1].senders)
    senders, delivered = np.concatenate([(part.senders, part.delivered) for part in parts], axis=1)
    return Outcome(senders, delivered, np.sum([part.reports for part in parts], axis=0)).score(redundancy)
