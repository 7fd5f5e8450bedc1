"""Lets the neighbours of dead and pinned nodes take over."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.planner import PlanResult, plan_from_settings
from hushnet.coordinator.settings import Settings

ROTATION_EFFORT = 0.25  # A plan that spares batteries is soon replaced by the next.


@dataclass(frozen=True)
class Limits:
    """What no plan can change, by node index. A pin of NaN is standby."""

    dead: Collection[int]
    pins: Mapping[int, float]

    @property
    def fixed(self) -> dict[int, float]:
        """The thresholds to plan with: a dead node reports nothing."""
        return {**self.pins, **dict.fromkeys(self.dead, math.nan)}

    def in_effect(self, plan: Plan) -> Plan:
        """What `plan` amounts to on the site as it is."""
        return with_thresholds(plan, self.fixed)

    def to_push(self, plan: Plan, current: Plan | None) -> Plan:
        """A dead node keeps its threshold, so that it works at once if it comes back."""
        kept = {index: float(current.thresholds[index]) for index in self.dead} if current else {}
        return with_thresholds(plan, {**kept, **self.pins})


def with_thresholds(plan: Plan, changes: Mapping[int, float]) -> Plan:
    thresholds = plan.thresholds.copy()
    thresholds[list(changes)] = list(changes.values())
    return Plan(plan.ids, thresholds, plan.slots)


def plan_within(
    site: Site,
    settings: Settings,
    limits: Limits,
    start: Plan | None = None,
    report_costs: Floats | None = None,
    ceilings: Floats | None = None,
) -> PlanResult:
    """Run the planner. Improving on `start` always takes the default method, which alone can."""
    pins = {
        site.nodes.ids[index]: "standby" if math.isnan(pin) else pin
        for index, pin in (_beyond_the_model(site) | limits.fixed).items()
    }
    method = {} if start is None else {"method": "anneal", "objective": "true"}
    aim = settings.model_copy(update={"pins": pins, **method})
    effort = 1.0 if report_costs is None else ROTATION_EFFORT
    return plan_from_settings(
        site, aim, start=start, report_costs=report_costs, ceilings=ceilings, effort=effort
    )


def _beyond_the_model(site: Site) -> dict[int, float]:
    """Nodes whose floor no modelled reading reaches, because it is in their sensor's own unit.

    The planner would find them useless and silence them. At their floor they report all they sense.
    """
    if site.recorded is not None:
        return {}
    return {int(node): float(site.floors[node]) for node in np.flatnonzero(site.floors > site.sensors.gains)}


def _bystanders(site: Site, base: Plan, limits: Limits) -> dict[int, float]:
    """The nodes too far from any dead or pinned one to sense what it reported, with their thresholds."""
    if site.recorded is not None:
        return {}
    reach_m, given_up_m = site.range_m(site.floors), np.nan_to_num(site.range_m(base.thresholds))
    near = np.zeros(len(site.nodes), bool)
    for node in limits.fixed:
        near |= np.hypot(*(site.nodes.xy - site.nodes.xy[node]).T) <= reach_m + given_up_m[node]
    near[list(_beyond_the_model(site))] = True
    return {
        int(node): float(np.maximum(base.thresholds, site.floors)[node]) for node in np.flatnonzero(~near)
    }


def heal(site: Site, settings: Settings, base: Plan, limits: Limits) -> PlanResult:
    """On a reliable channel thresholds only fall, so every node that takes the plan makes the site safer.

    Only neighbours are touched, since each push costs a wake, unless they can't meet the target alone.
    """
    start = limits.in_effect(base)
    ceilings = (
        np.where(np.isnan(base.thresholds), np.inf, base.thresholds) if site.channel == "reliable" else None
    )
    if bystanders := _bystanders(site, base, limits):
        local = plan_within(
            site, settings, Limits(limits.dead, {**bystanders, **limits.pins}), start, ceilings=ceilings
        )
        if local.feasible:
            return local
    return plan_within(site, settings, limits, start, ceilings=ceilings)
