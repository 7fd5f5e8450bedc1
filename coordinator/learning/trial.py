"""Watches a learned plan on the events that follow it, and calls it back if it does worse."""

import math
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.learning.history import History
from hushnet.coordinator.learning.judging import ROLLBACK_SIGMAS
from hushnet.coordinator.learning.situation import Proposal, Situation
from hushnet.coordinator.learning.timeline import delivered
from hushnet.coordinator.model.plan import Plan


@dataclass(frozen=True, eq=False)
class Trial:
    plan_id: int
    before: Plan
    before_since: float
    since: float

    def by_journals(self, situation: Situation, history: History) -> Proposal | None:
        """The journals show what the earlier plan would have done with the very same events."""
        outcome = situation.compare(
            history.take(history.times > self.since).table, situation.current, self.before
        )
        if not outcome.is_worse(situation.settings):
            return None
        return Proposal(
            self.before, f"rolled back: on {outcome.events} new events plan {self.plan_id} took {outcome}"
        )

    def by_reports(self, history: History, until: float) -> Proposal | None:
        """Without journals a miss is invisible, so a worse plan shows only as fewer events per hour."""
        start = max(self.before_since, float(history.times.min(initial=np.inf)))
        if not start < self.since < until:
            return None
        before = delivered(history.take((history.times > start) & (history.times <= self.since)))
        after = delivered(history.take(history.times > self.since))
        share = (until - self.since) / (until - start)
        expected = (before + after) * share
        if expected - after <= ROLLBACK_SIGMAS * math.sqrt(expected * (1 - share)):
            return None
        due = before * share / (1 - share)
        reason = (
            f"rolled back: {after} events got through under plan {self.plan_id}, where {due:.0f} were due"
        )
        return Proposal(self.before, reason)
