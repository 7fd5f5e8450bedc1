"""One step of learning: news goes in; findings, and perhaps a better plan, come out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hushnet.coordinator.learning import batteries
from hushnet.coordinator.learning.by_acks import learn_from_acks
from hushnet.coordinator.learning.by_q import learn_q
from hushnet.coordinator.learning.by_replanning import Knowledge, know, replan
from hushnet.coordinator.learning.healing import Limits
from hushnet.coordinator.learning.intake import RETRIES_OVER_S, Intake, Yardstick
from hushnet.coordinator.learning.situation import Proposal, Situation, site_problem
from hushnet.coordinator.learning.state import State
from hushnet.coordinator.learning.trial import Trial
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.qlearning.levels import Ladder
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.rows import CheckInRow, PlanRow, ReportRow

# A lesson is held once the history has grown by this share, within the bounds below.
GROWTH = {"q": 0.1, "replan": 0.3}
LEAST_NEW_EVENTS = 30
LONGEST_WAIT_EVENTS, LONGEST_WAIT_EVENTS_PER_NODE = 2000, 20
# Shifting work costs each node a wake, so there must have been several reports per node since the last time.
ROTATION_REPORTS_PER_NODE = 4
ROTATION_PERIODS = 6  # While a plan rolls out, old and new nodes both report for about one period.
ACKS_NEW_EVENTS_PER_NODE = 1
ACKS_SAMPLE_PER_NODE = 200


@dataclass(frozen=True, eq=False)
class News:
    now: float
    checkins: Sequence[tuple[int, CheckInRow]]
    reports: Sequence[tuple[int, ReportRow]]
    report_count: int
    """Since the coordinator started."""
    complete_until: float
    """No row received before this time is missing."""
    known_events: Sequence[float]
    limits: Limits
    current: PlanRow
    battery_mv: Sequence[int | None]
    may_roll_back: bool
    may_propose: bool


@dataclass(frozen=True, eq=False)
class Findings:
    proposal: Proposal | None
    chattering: list[int]
    unsensed: list[float]


class Learner:
    def __init__(self, site: Site, settings: Settings, state: State) -> None:
        self.site, self.settings, self.state = site, settings, state
        self.knowledge: Knowledge | None = None

    @cached_property
    def _yardstick(self) -> Yardstick:
        return Yardstick.of(self.site, self.settings)

    @cached_property
    def _described(self) -> EventTable:
        count = max(5000, ACKS_SAMPLE_PER_NODE * len(self.site.nodes))
        return self.site.recorded or self.site.draw_events(count, np.random.default_rng(0), even=True)

    def step(self, news: News) -> Findings:
        state, marks = self.state, self.state.marks
        if not marks.stepped_at:
            marks.watched_from = marks.stepped_at = (
                news.checkins[0][1].received_at if news.checkins else news.now
            )
        periods, marks.stepped_at = (news.now - marks.stepped_at) / self.settings.checkin_s, news.now
        intake = Intake(self.site, self.settings, state, self._yardstick)
        unsensed = intake.from_journals(news.checkins, news.limits.dead, news.known_events, periods)
        if self.settings.learn == "q-acks":
            events = intake.from_reports(news.reports, news.complete_until - RETRIES_OVER_S, periods)
            state.bands.observe(events, self._acks_ladder, self._situation(news, []))
        chattering = intake.chattering()
        if self.settings.learn == "off":
            return Findings(None, chattering, unsensed)
        situation = self._situation(news, chattering)
        proposal = self._roll_back(news, situation) if news.may_roll_back else None
        if proposal is None and news.may_propose:
            proposal = self._lesson(news, situation)
            if proposal is not None:
                state.trial = Trial(news.current.id + 1, news.current.plan, news.current.at, news.now)
        return Findings(proposal, chattering, unsensed)

    @cached_property
    def _acks_ladder(self) -> Ladder:
        """The same on every start and whoever dies, since what is learnt belongs to its bands."""
        return Ladder.of(site_problem(self.site, self.settings, self._described, self.settings.max_loss))

    def _situation(self, news: News, chattering: Sequence[int]) -> Situation:
        # A chattering node is left as it is: the events that are kept from the history may be real after all.
        held = {node: float(news.current.plan.thresholds[node]) for node in chattering}
        limits = Limits(news.limits.dead, {**held, **news.limits.pins})
        volts = [None if node in limits.dead else mv for node, mv in enumerate(news.battery_mv)]
        rng = np.random.default_rng([self.settings.seed, self.state.marks.events])
        costs = batteries.report_costs(volts, self.settings)
        return Situation(self.site, self.settings, limits, limits.in_effect(news.current.plan), costs, rng)

    def _roll_back(self, news: News, situation: Situation) -> Proposal | None:
        state, trial = self.state, self.state.trial
        if trial is None or trial.plan_id != news.current.id:
            return None
        if self.settings.learn == "q-acks":
            verdict = trial.by_reports(state.history, news.complete_until - RETRIES_OVER_S)
        else:
            verdict = trial.by_journals(situation, state.history)
        if verdict is not None:
            state.trial, state.marks.events_at_lesson = None, state.marks.events
        return verdict

    def _enough_new_events(self) -> bool:
        state, count = self.state, len(self.site.nodes)
        if self.settings.learn == "q-acks":
            wanted = float(ACKS_NEW_EVENTS_PER_NODE * count)
        else:
            longest_wait = max(LONGEST_WAIT_EVENTS, LONGEST_WAIT_EVENTS_PER_NODE * count)
            wanted = min(GROWTH[self.settings.learn] * len(state.history), longest_wait)
        return state.marks.events - state.marks.events_at_lesson >= max(LEAST_NEW_EVENTS, wanted)

    def _lesson(self, news: News, situation: Situation) -> Proposal | None:
        """Held when there are enough new events, or the dead, the pins or the batteries have changed."""
        state, marks = self.state, self.state.marks
        costs = np.ones(len(self.site.nodes)) if situation.costs is None else situation.costs
        drained = abs(news.report_count - marks.reports_at_lesson) >= ROTATION_REPORTS_PER_NODE * len(costs)
        drained &= abs(news.now - marks.rotated_at) >= ROTATION_PERIODS * self.settings.checkin_s
        changed = repr(situation.limits) != marks.limits_at_lesson
        changed |= drained and batteries.differ(costs, state.costs_at_lesson)
        possible = len(state.history) >= LEAST_NEW_EVENTS and len(situation.limits.fixed) < len(costs)
        informed = self._enough_new_events()
        if not (possible and (changed or informed)):
            return None
        if informed:
            marks.events_at_lesson = marks.events
        if changed:
            marks.limits_at_lesson, state.costs_at_lesson = repr(situation.limits), costs
            marks.reports_at_lesson, marks.rotated_at = news.report_count, news.now
        if self.settings.learn == "q-acks":
            return learn_from_acks(situation, self._described, self._acks_ladder, state.bands, state.agents)
        table = state.history.table.above(self.site.floors)
        if self.knowledge is None or informed:
            latest = know(self.site, table, situation.rng)
            if self.knowledge is None or not latest.resembles(self.knowledge):
                self.knowledge = latest
        if changed:
            self.knowledge = replace(self.knowledge, planned=None)
        if self.settings.learn == "q":
            return learn_q(situation, table, marks.events - len(table), state.agents)
        proposal, self.knowledge = replan(situation, table, self.knowledge)
        return proposal
