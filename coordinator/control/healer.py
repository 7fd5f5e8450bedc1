"""Repairs the plan in force when nodes die, come back or are pinned."""

import logging
import math
from collections.abc import Sequence
from functools import partial

from hushnet.coordinator.control.helm import Helm, changed_nodes, expected
from hushnet.coordinator.control.jobs import Job
from hushnet.coordinator.learning.healing import Limits, heal
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.planner import PlanResult

log = logging.getLogger(__name__)

# Nodes that died together are declared dead over a whole check-in period; this spaces the repairs.
PAUSE_PERIODS = 0.125
NAMED_IN_REASON = 5


def _listed(names: Sequence[str]) -> str:
    more = len(names) - NAMED_IN_REASON
    return ", ".join(names[:NAMED_IN_REASON]) + (f" and {more} more" if more > 0 else "")


class Healer:
    def __init__(self, helm: Helm) -> None:
        self._helm = helm
        self._healed_at = -math.inf

    def hurry(self) -> None:
        self._healed_at = -math.inf

    def next_job(self, site: Site, now: float) -> Job | None:
        """`site` is the best knowledge of the site that there is."""
        helm, limits = self._helm, self._helm.limits()
        paused = 0 <= now - self._healed_at < PAUSE_PERIODS * helm.settings.checkin_s
        if paused or helm.signature(limits) == helm.memory.served:
            return None
        self._healed_at = now
        base = helm.base
        if not helm.settings.heal or not self._leaves_gap(base, limits):
            self._put(base, limits, "back to the last full plan: no node needs cover", now)
            return None
        done = partial(self._healed, helm.plan_id, limits)
        return Job(partial(heal, site, helm.settings, base, limits), done, self._failed)

    def _leaves_gap(self, base: Plan, limits: Limits) -> bool:
        site, spared = self._helm.site, set(self._helm.memory.base_dead)
        if len(limits.fixed) == len(site.nodes):
            return False
        for index, fixed in limits.fixed.items():
            planned = math.nan if site.nodes.ids[index] in spared else base.thresholds[index]
            before, after = (math.inf if math.isnan(value) else value for value in (planned, fixed))
            if after > before or (after < before and site.channel == "slotted"):
                return True
        return False

    def _healed(self, plan_id: int, limits: Limits, result: PlanResult, now: float) -> None:
        if plan_id != self._helm.plan_id:
            return self.hurry()
        ids = self._helm.site.nodes.ids
        groups = (("dead", limits.dead), ("pinned", limits.pins))
        whom = " and ".join(f"{word} {_listed([ids[i] for i in group])}" for word, group in groups if group)
        self._put(result.plan, limits, f"neighbours take over from {whom}: {expected(result.score)}", now)

    def _put(self, plan: Plan, limits: Limits, reason: str, now: float) -> None:
        helm = self._helm
        helm.memory.served = helm.signature(limits)
        current = helm.plan
        # Starting over also frees a rollout that waits for a node which has died since.
        stuck = helm.coordinator.rollout.waiting_for.intersection(limits.dead)
        if current is None or stuck or changed_nodes(limits.to_push(plan, current), current).any():
            helm.push(plan, reason, now)
        helm.save()

    def _failed(self, error: Exception, now: float) -> None:
        log.error("healing failed and will be tried again: %s", error)
