"""Feeds the learner from the database, and decides when it may change the plan."""

import logging
import math
from functools import partial

from hushnet.coordinator.control.helm import Helm
from hushnet.coordinator.control.jobs import Job
from hushnet.coordinator.core.alarms import iso_time
from hushnet.coordinator.files.walks import read_walks
from hushnet.coordinator.learning import saving, walks
from hushnet.coordinator.learning.learner import Findings, Learner, News
from hushnet.coordinator.learning.state import State
from hushnet.protocol import topics

log = logging.getLogger(__name__)

KEY = "learner"
STEPS_PER_PERIOD = 2
SHORTEST_STEP_S = 5.0
MOST_ROWS = 10_000  # Reading them holds up the event loop for some milliseconds.
MOST_WAITING_WALKS = 1000
# A rollout that takes longer is waiting for a node that comes and goes, and need not hold learning up.
ROLLOUT_PERIODS = 4


def _step(learner: Learner, news: News) -> tuple[Learner, Findings, bytes]:
    findings = learner.step(news)
    return learner, findings, saving.dump(learner.state, learner.site)


class Tutor:
    def __init__(self, helm: Helm) -> None:
        self._helm = helm
        site, settings, store = helm.site, helm.settings, helm.coordinator.store
        stored = store.recall(KEY)
        state = (
            State.blank(site, settings) if stored is None else saving.load(stored, site, settings, store.name)
        )
        self.learner = Learner(site, settings, state)
        self.chattering: frozenset[str] = frozenset()
        self._walk_file = read_walks(settings.walk_test, settings) if settings.walk_test else []
        self._step_at = -math.inf
        self._told_of_overflow = False
        helm.coordinator.listen(topics.site_topic(settings.name, "walk"), self._walked)

    def next_job(self, now: float) -> Job | None:
        helm, coordinator, settings = self._helm, self._helm.coordinator, self._helm.settings
        pause_s = max(SHORTEST_STEP_S, settings.checkin_s / STEPS_PER_PERIOD)
        if 0 < self._step_at - now <= pause_s or coordinator.current is None:
            return None
        marks, store = self.learner.state.marks, coordinator.store
        checkins = store.checkins_after(marks.checkin_id, MOST_ROWS)
        reports = store.reports_after(marks.report_id, MOST_ROWS) if settings.learn == "q-acks" else []
        behind = MOST_ROWS in (len(checkins), len(reports))
        self._step_at = now if behind else now + pause_s
        if not checkins and not reports:
            return None
        limits = helm.limits()
        free = not (helm.memory.frozen or behind) and helm.signature(limits) == helm.memory.served
        age_s = abs(now - coordinator.current.at)
        rested = age_s >= (
            settings.checkin_s if settings.push_interval_s is None else settings.push_interval_s
        )
        settled = coordinator.rollout.complete or age_s > ROLLOUT_PERIODS * settings.checkin_s
        news = News(
            now=now,
            checkins=checkins,
            reports=reports,
            report_count=coordinator.counters.reports,
            complete_until=reports[-1][1].received_at if len(reports) == MOST_ROWS else now,
            known_events=self._walk_file + helm.memory.walks,
            limits=limits,
            current=coordinator.current,
            battery_mv=[member.battery_mv for member in coordinator.roster.members],
            may_roll_back=free,
            may_propose=free and rested and settled,
        )
        return Job(partial(_step, self.learner, news), partial(self._stepped, news), self._failed)

    def _stepped(self, news: News, outcome: tuple[Learner, Findings, bytes], now: float) -> None:
        helm = self._helm
        self.learner, findings, saved = outcome
        helm.coordinator.remember(KEY, saved)
        chattering = frozenset(helm.site.nodes.ids[index] for index in findings.chattering)
        for node in sorted(chattering - self.chattering):
            log.warning(
                "node %r chatters: it keeps sensing events that no neighbour does; check its floor", node
            )
        self.chattering = chattering
        self._warn_of_overflow()
        for at in findings.unsensed:
            log.warning("walk test: no node sensed the event at %s", iso_time(at))
        if helm.memory.walks:
            judged = set(self.learner.state.walked)
            helm.memory.walks = [at for at in helm.memory.walks if at not in judged]
            helm.save()
        # The operator may have acted while the learner worked.
        if findings.proposal and helm.plan_id == news.current.id and not helm.memory.frozen:
            helm.adopt(findings.proposal.plan, news.limits, findings.proposal.reason, now)

    def _warn_of_overflow(self) -> None:
        if self._told_of_overflow or self._helm.settings.learn not in ("q", "replan"):
            return
        tracks = self.learner.state.rebuilder.journals.tracks
        if full := [node for node, track in tracks.items() if track.dropped]:
            self._told_of_overflow = True
            log.warning("the journal of node %r overflowed, which slows learning; lower checkin_s", full[0])

    def _failed(self, error: Exception, now: float) -> None:
        self._step_at = now + max(SHORTEST_STEP_S, self._helm.settings.checkin_s / STEPS_PER_PERIOD)
        log.error("learning failed and will be tried again: %s", error)

    def _walked(self, payload: bytes, now: float) -> None:
        try:
            at = walks.parse_message(payload, now)
        except ValueError as error:
            return log.warning("walk test: ignored a message: %s", error)
        memory = self._helm.memory
        memory.walks = [*memory.walks, at][-MOST_WAITING_WALKS:]
        self._helm.save()
