"""Turns the newest rows of the database into history."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.learning import timeline, walks
from hushnet.coordinator.learning.chatter import lone_shares
from hushnet.coordinator.learning.history import SIGHTING, History
from hushnet.coordinator.learning.state import State
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.solvers.equal import equal
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.rows import CheckInRow, ReportRow
from hushnet.protocol.journal import ACKNOWLEDGED, SENT

SAMPLE_EVENTS = 10_000
RETRIES_OVER_S = 60.0  # By then nearly every collided report has come by a retry.
# The history that is kept. Without learning it only serves the walk test.
EVENTS_PER_NODE = 200
LEAST_EVENTS = 5000
IDLE_EVENTS = 500
MOST_SIGHTINGS = 600_000
MOST_WALKS = 10_000


@dataclass(frozen=True, eq=False)
class Yardstick:
    """What the site as described leads one to expect."""

    equal: Plan
    lone_shares: Floats

    @staticmethod
    def of(site: Site, settings: Settings) -> "Yardstick":
        rng = np.random.default_rng(settings.seed)
        sample = site.recorded or site.draw_events(SAMPLE_EVENTS, rng, even=True)
        plan = equal(Problem(site, sample, settings.max_loss, settings.redundancy), rng)
        if settings.learn == "q-acks":  # A node may be the only one to report any event that it senses.
            return Yardstick(plan, np.bincount(sample.nodes, minlength=len(site.nodes)) / len(sample) / 2)
        return Yardstick(plan, lone_shares(sample))


class Intake:
    def __init__(self, site: Site, settings: Settings, state: State, yardstick: Yardstick) -> None:
        self._site, self._settings, self._state, self._yardstick = site, settings, state, yardstick

    def chattering(self) -> list[int]:
        return [
            int(node) for node in np.flatnonzero(self._state.chatter.flagged(self._yardstick.lone_shares))
        ]

    def from_journals(
        self,
        rows: Sequence[tuple[int, CheckInRow]],
        dead: Collection[int],
        known_events: Sequence[float],
        periods: float,
    ) -> list[float]:
        """Returns the times of the walk test's events that no node sensed."""
        state, rebuilder = self._state, self._state.rebuilder
        rebuilder.add([row for _, row in rows])
        if rows:
            state.marks.checkin_id = rows[-1][0]
        sensed = rebuilder.take(rebuilder.journals.complete_until(dead))
        is_source = self._settings.learn != "q-acks"
        if is_source:
            state.chatter.observe(sensed, periods)
        unsensed = self._unsensed(known_events, sensed) if is_source else []
        events = self._without_chatter(sensed.take(rebuilder.whole(sensed, self.chattering())))
        events = events.followed_by(History.unsensed(sensed.node_count, unsensed))
        if len(events):
            state.timeline = timeline.extended(
                state.timeline, events, self._yardstick.equal, self._site.channel
            )
        if is_source:
            self._keep(events)
        return unsensed

    def from_reports(self, rows: Sequence[tuple[int, ReportRow]], until: float, periods: float) -> History:
        state = self._state
        index = {node: position for position, node in enumerate(self._site.nodes.ids)}
        sightings = [
            (row.at, index[row.node], row.reading, SENT if row.retries else SENT | ACKNOWLEDGED)
            for _, row in rows
            if row.node in index and row.at is not None and row.received_at - row.at < RETRIES_OVER_S
        ]
        if rows:
            state.marks.report_id = rows[-1][0]
        pending = np.concatenate([state.pending_reports, np.array(sightings, SIGHTING)])
        events, state.pending_reports = state.rebuilder.clusterer.split(pending, until)
        state.chatter.observe(events, periods)
        events = self._without_chatter(events)
        self._keep(events)
        return events

    def _without_chatter(self, events: History) -> History:
        return events.take(~np.isin(events.sole_sensers(), self.chattering()))

    def _unsensed(self, known_events: Sequence[float], sensed: History) -> list[float]:
        """A known event is judged once, when the journals of its time are in, if there are any."""
        state, rebuilder = self._state, self._state.rebuilder
        walked = set(state.walked)
        due = sorted({at for at in known_events if at < rebuilder.done_until - walks.TOLERANCE_S} - walked)
        state.walked = (state.walked + due)[-MOST_WALKS:]
        times = np.concatenate([state.history.times, sensed.times])
        watched_from = (
            state.marks.watched_from
            if len(state.history) == state.marks.events
            else times.min(initial=np.inf)
        )
        watched = [
            at for at in due if at >= watched_from and not any(g.start <= at <= g.end for g in rebuilder.gaps)
        ]
        return walks.unsensed(watched, times)

    def _keep(self, events: History) -> None:
        state = self._state
        most = max(LEAST_EVENTS, EVENTS_PER_NODE * events.node_count)
        state.history = state.history.followed_by(events).latest(
            IDLE_EVENTS if self._settings.learn == "off" else most, MOST_SIGHTINGS
        )
        state.marks.events += len(events)
