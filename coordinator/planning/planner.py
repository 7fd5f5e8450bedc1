"""The planner's front door: make a plan, or evaluate one."""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.aim import Aim, Pins
from hushnet.coordinator.planning.fitting.blocks import score_in_blocks
from hushnet.coordinator.planning.fitting.draws import count_for_test, score_afresh
from hushnet.coordinator.planning.fitting.modelled import ModelledFitting
from hushnet.coordinator.planning.fitting.recorded import RecordedFitting
from hushnet.coordinator.planning.problem import Objective, Progress, no_progress
from hushnet.coordinator.planning.reasons import why_not
from hushnet.coordinator.planning.scoring import Score, play
from hushnet.coordinator.planning.solvers import find_method
from hushnet.coordinator.settings import Settings


@dataclass(frozen=True, eq=False)
class Baseline:
    plan: Plan
    score: Score
    feasible: bool


@dataclass(frozen=True, eq=False)
class PlanResult:
    plan: Plan
    score: Score
    """From events that the search never saw."""
    feasible: bool
    equal: Baseline
    """The best single threshold for the same aim."""
    reasons: tuple[str, ...]
    """Why the target is not met; empty if it is."""


class Planner:
    """Runs any number of methods on one site and aim, with the same events for all."""

    def __init__(self, site: Site, aim: Aim, seed: int = 0) -> None:
        aim.check(site)
        if seed < 0:
            raise InputError(f"seed must be 0 or more, not {seed}")
        if site.recorded is not None and not len(site.recorded):
            raise InputError("the recording has no events")
        self._aim = aim
        self._fitting = (
            ModelledFitting(site, aim, seed)
            if site.recorded is None
            else RecordedFitting(site, site.recorded, aim, seed)
        )

    def run(self, method: str, progress: Progress | None = None) -> PlanResult:
        fitting, aim = self._fitting, self._aim
        fit = fitting.fit(find_method(method, aim.objective), progress or no_progress)
        reasons = why_not(fitting.survey, aim, method, fit.score)
        equal = fitting.equal
        baseline = Baseline(equal.plan, equal.score, not why_not(fitting.survey, aim, "equal", equal.score))
        (progress or no_progress)(1)
        return PlanResult(fit.plan, fit.score, not reasons, baseline, reasons)


def make_plan(
    site: Site,
    *,
    method: str = "anneal",
    max_loss: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
    redundancy: int = 1,
    ceiling: float | None = None,
    max_share: float | None = None,
    pins: Pins | None = None,
    objective: Objective = "true",
) -> PlanResult:
    """Chooses a threshold and a slot for each node. The same site, options and seed give the same plan."""
    aim = Aim(max_loss, redundancy, ceiling, max_share, pins or {}, objective)
    return Planner(site, aim, seed).run(method, progress)


def plan_from_settings(
    site: Site,
    settings: Settings,
    progress: Progress | None = None,
    *,
    start: Plan | None = None,
    report_costs: Floats | None = None,
    ceilings: Floats | None = None,
    effort: float = 1.0,
) -> PlanResult:
    """`make_plan` with the keys of site.toml, and with what a running site knows.

    `start` is a plan to improve on, `report_costs` what a report costs each node (which replaces the cap
    on load), and `ceilings` each node's highest threshold (NaN for none). An `effort` below 1 is quicker.
    """
    ceiling: float | Floats | None = settings.ceiling
    if ceilings is not None:
        ceiling = ceilings if settings.ceiling is None else np.fmin(ceilings, settings.ceiling)
    aim = Aim(
        settings.max_loss,
        settings.redundancy,
        ceiling,
        settings.max_share,
        settings.pins,
        settings.objective,
        start,
        report_costs,
        effort,
    )
    return Planner(site, aim, settings.seed).run(settings.method, progress)


def evaluate(site: Site, plan: Plan, *, seed: int = 0, redundancy: int = 1) -> Score:
    """Scores a plan on fresh events from the model, or on every row of the recording."""
    if plan.ids != site.nodes.ids:
        raise InputError("the plan is for other nodes than the site's, or lists them in another order")
    if site.recorded is None:
        return score_afresh(site, plan, count_for_test(site), seed, redundancy)
    return score_in_blocks(play(site.recorded.above(site.floors), plan, site.channel), redundancy)
