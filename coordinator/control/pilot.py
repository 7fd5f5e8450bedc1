"""Chooses the next piece of slow work, and takes the operator's orders."""

import logging
import math
from dataclasses import dataclass
from functools import partial

from hushnet.coordinator.control.first_plan import carried_over, fingerprint
from hushnet.coordinator.control.healer import Healer
from hushnet.coordinator.control.helm import Helm, expected
from hushnet.coordinator.control.jobs import Job
from hushnet.coordinator.control.tutor import Tutor
from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.learning.healing import Limits, plan_within
from hushnet.coordinator.learning.timeline import Point
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.planner import PlanResult, evaluate
from hushnet.coordinator.planning.scoring import Score
from hushnet.coordinator.settings import Settings

log = logging.getLogger(__name__)

RETRY_S = 60.0
NO_LIMITS = Limits((), {})


@dataclass(frozen=True)
class Preview:
    """A plan that the operator asked to see. It can be applied while `replaces` is the plan in force."""

    id: int
    replaces: int
    result: PlanResult
    current: Score | None
    """The plan in force, judged the same way."""
    limits: Limits


def _preview(
    site: Site, settings: Settings, limits: Limits, current: Plan | None
) -> tuple[PlanResult, Score | None]:
    before = None if current is None else evaluate(site, limits.in_effect(current), seed=settings.seed)
    return plan_within(site, settings, limits), before


class Pilot:
    """Call `start` once, then `next_job` often, finishing each job before asking for the next.

    The operator's methods raise InputError for an order that can't be followed. Flush the coordinator
    after any call.
    """

    def __init__(self, coordinator: Coordinator, settings: Settings) -> None:
        self._helm = Helm(coordinator, settings)
        self._healer = Healer(self._helm)
        self._tutor = Tutor(self._helm)
        self._plan_due_at: float | None = None
        self._previews = 0
        self.preview: Preview | None = None
        self.previewing = False
        self.preview_error: str | None = None

    @property
    def timeline(self) -> list[Point]:
        return self._tutor.learner.state.timeline

    @property
    def chattering(self) -> frozenset[str]:
        return self._tutor.chattering

    @property
    def frozen(self) -> bool:
        return self._helm.memory.frozen

    @property
    def pins(self) -> dict[str, float | None]:
        return self._helm.pins

    @property
    def known_site(self) -> Site:
        """The site as described, corrected by what has been learnt."""
        knowledge = self._tutor.learner.knowledge
        return knowledge.site if knowledge else self._helm.site

    def start(self, given: Plan | None, now: float) -> None:
        """Take `given` if it is new; else go on with the stored plan, or have one computed."""
        helm = self._helm
        self._source = fingerprint(helm.site, helm.settings, given)
        stored = helm.plan
        if stored is not None and stored.ids != helm.site.nodes.ids:
            helm.coordinator.apply(carried_over(stored, helm.site), "the list of nodes changed", now)
            helm.memory.source = ""
        elif stored is not None:
            helm.coordinator.rollout.start(stored, now)
        if helm.memory.source == self._source:
            return
        if given is None:
            self._plan_due_at = now
        else:
            helm.memory.source = self._source
            name = helm.settings.plan.name if helm.settings.plan else "the caller"
            helm.adopt(given, NO_LIMITS, f"given by {name}", now)

    def next_job(self, now: float) -> Job | None:
        helm = self._helm
        if self._plan_due_at is not None:
            if 0 < self._plan_due_at - now <= RETRY_S:
                return None
            limits = helm.limits()
            work = partial(plan_within, self.known_site, helm.settings, limits)
            return Job(work, partial(self._planned, limits), self._planning_failed)
        if job := self._healer.next_job(self.known_site, now):
            return job
        if self.previewing:
            limits = helm.limits()
            preview = partial(_preview, self.known_site, helm.settings, limits, helm.plan)
            return Job(preview, partial(self._previewed, helm.plan_id, limits), self._preview_failed)
        return self._tutor.next_job(now)

    def freeze(self, frozen: bool) -> None:
        """Stop or resume learning. Healing goes on, since it protects alarms."""
        self._helm.memory.frozen = frozen
        self._helm.save()
        log.info("the operator %s learning", "froze" if frozen else "resumed")

    def pin(self, node: str, threshold: float | None, now: float) -> None:
        """Fix a node's threshold, None for standby. Its neighbours then cover what it gives up."""
        helm = self._helm
        floor = helm.site.floors[helm.index_of(node)]
        if threshold is not None and not (math.isfinite(threshold) and threshold >= floor):
            raise InputError(f"node {node!r}: a threshold must be a number at or above its floor, {floor:g}")
        plan = self._plan_in_force()
        helm.memory.pins[node] = threshold
        helm.push(plan, f"the operator pinned {node} to {'standby' if threshold is None else threshold}", now)
        self._healer.hurry()

    def unpin(self, node: str) -> None:
        helm = self._helm
        helm.index_of(node)
        if node not in helm.memory.pins and node in helm.pins:
            raise InputError(f"node {node!r} is pinned in the site file; take it out there")
        helm.memory.pins.pop(node, None)
        helm.save()
        self._healer.hurry()

    def roll_back(self, plan_id: int, now: float) -> None:
        """Go back to an earlier plan, and freeze learning so that it stays."""
        helm = self._helm
        self._plan_in_force()
        earlier = helm.coordinator.store.plan(plan_id)
        if earlier is None:
            raise InputError(f"no plan {plan_id}")
        self.freeze(True)
        helm.adopt(
            carried_over(earlier.plan, helm.site), NO_LIMITS, f"the operator went back to plan {plan_id}", now
        )
        self._healer.hurry()

    def request_preview(self) -> None:
        """`previewing` stays true until `preview` or `preview_error` holds the outcome."""
        self.previewing, self.preview, self.preview_error = True, None, None

    def apply_preview(self, preview_id: int, now: float) -> None:
        preview = self.preview
        if preview is None or preview.id != preview_id or preview.replaces != self._helm.plan_id:
            raise InputError("that preview is out of date; ask for a new one")
        reason = f"the operator applied a replan: {expected(preview.result.score)}"
        self._helm.adopt(preview.result.plan, preview.limits, reason, now)
        self.preview = None

    def _plan_in_force(self) -> Plan:
        if self._helm.plan is None or self._plan_due_at is not None:
            raise InputError("the first plan is still being computed; try again in a moment")
        return self._helm.plan

    def _planned(self, limits: Limits, result: PlanResult, now: float) -> None:
        helm = self._helm
        self._plan_due_at, helm.memory.source = None, self._source
        helm.adopt(result.plan, limits, f"planned by {helm.settings.method}: {expected(result.score)}", now)
        if not result.feasible:
            log.warning("the plan misses the loss target; `hushnet plan` says why")

    def _planning_failed(self, error: Exception, now: float) -> None:
        if isinstance(error, InputError):
            raise error
        self._plan_due_at = now + RETRY_S
        log.error("planning failed and will be tried again: %s", error)

    def _previewed(
        self, replaces: int, limits: Limits, outcome: tuple[PlanResult, Score | None], now: float
    ) -> None:
        self._previews += 1
        self.previewing, self.preview = False, Preview(self._previews, replaces, *outcome, limits)

    def _preview_failed(self, error: Exception, now: float) -> None:
        self.previewing, self.preview_error = False, str(error)
