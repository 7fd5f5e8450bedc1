"""The planner."""

from dataclasses import dataclass, replace

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress
from hushnet.coordinator.planning.scoring import Score, score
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
    feasible: bool
    equal: Baseline
    reasons: tuple[str, ...]


def make_plan(
    site: Site,
    *,
    method: str = "anneal",
    max_loss: float = 0.01,
    seed: int = 0,
    progress: Progress | None = None,
) -> PlanResult:
    rng = np.random.default_rng(seed)
    table = site.recorded or site.draw_events(max(20000, 200 * len(site.nodes)), rng, even=True)
    problem = Problem(site, table, 0.8 * max_loss)
    equal = find_method("equal").solve(problem, rng, no_progress)
    base = evaluate(site, equal, seed=seed)
    if base.loss <= max_loss:
        problem = replace(problem, max_shares=np.full(len(site.nodes), base.busiest_share))
    plan = equal if method == "equal" else find_method(method).solve(problem, rng, progress or no_progress)
    result = evaluate(site, plan, seed=seed)
    return PlanResult(plan, result, result.loss <= max_loss, Baseline(equal, base, base.loss <= max_loss), ())


def plan_from_settings(site: Site, settings: Settings, progress: Progress | None = None) -> PlanResult:
    return make_plan(
        site, method=settings.method, max_loss=settings.max_loss, seed=settings.seed, progress=progress
    )


def evaluate(site: Site, plan: Plan, *, seed: int = 0) -> Score:
    table = site.recorded or site.draw_events(
        200_000, np.random.default_rng([seed, 1]), at_least=plan.thresholds
    )
    return score(table, plan, site.channel)
