"""Rebuilds events from the journals. Since a node also notes what it didn't report, misses show."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from hushnet.coordinator.learning.clustering import STRAY_RADIUS, Clusterer
from hushnet.coordinator.learning.history import History, no_sightings
from hushnet.coordinator.learning.journals import Gap, Journals
from hushnet.coordinator.model.arrays import Flags
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings.gateway import GatewaySettings
from hushnet.coordinator.store.rows import CheckInRow

# A node that holds its journal back for ever must not fill the memory; the oldest sightings go on without it.
MOST_PENDING = 500_000
MOST_THINNED = 0.05  # The share of events that may be left out in some places only.


class Rebuilder:
    """An event comes out once every living node has told of its time."""

    def __init__(self, site: Site, settings: GatewaySettings) -> None:
        self.clusterer = Clusterer.of(site, settings)
        self.journals = Journals(site.nodes.ids)
        self.pending = no_sightings()
        self.gaps: list[Gap] = []
        self.done_until = 0.0

    def add(self, rows: Sequence[CheckInRow]) -> None:
        sightings, gaps = self.journals.read(rows)
        # Earlier ones, from a node that was taken for dead, would make phantom events of their own.
        self.pending = np.concatenate([self.pending, sightings[sightings["at"] >= self.done_until]])
        self.gaps = [
            gap for gap in self.gaps + gaps if gap.end >= self.done_until - 4 * self.clusterer.stray_s
        ]

    def take(self, until: float) -> History:
        if len(self.pending) > MOST_PENDING:
            until = max(until, float(np.median(self.pending["at"])))
        events, self.pending = self.clusterer.split(self.pending, until)
        self.done_until = max(self.done_until, until - 2 * self.clusterer.stray_s)
        return events

    def whole(self, events: History, ignored: Collection[int] = ()) -> Flags:
        """False for an event that a node with a gap in its journal may have sensed.

        Journals overflow where most happens, so leaving out many such events would make the busiest ground
        look the quietest. Then the gaps' times are left out on the whole site.
        """
        whole, outside_gaps = np.ones((2, len(events)), bool)
        xy = self.clusterer.xy
        loudest = xy[events.sightings["node"][events.starts[:-1]]]
        for gap in self.gaps:
            if gap.node not in ignored:
                during = slice(*events.times.searchsorted((gap.start, gap.end)))
                apart_m = np.hypot(*(loudest[during] - xy[gap.node]).T)
                whole[during] &= apart_m > STRAY_RADIUS * self.clusterer.reach_m
                outside_gaps[during] = False
        return outside_gaps if np.count_nonzero(~whole) > MOST_THINNED * len(events) else whole


def rebuild_history(
    site: Site, settings: GatewaySettings, checkins: Sequence[tuple[int, CheckInRow]]
) -> History:
    """The whole events in stored check-ins. A node that has been silent for long is not waited for."""
    rebuilder = Rebuilder(site, settings)
    rebuilder.add([row for _, row in checkins])
    told = [track.complete_until for track in rebuilder.journals.tracks.values()]
    recent = max(told, default=0.0) - settings.missed_checkins * settings.checkin_s
    events = rebuilder.take(min((until for until in told if until >= recent), default=-math.inf))
    return events.take(rebuilder.whole(events))
