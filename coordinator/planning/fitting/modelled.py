"""Plans a modelled site on one set of events, sets its margin on a second and scores it on a third."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.aim import Aim
from hushnet.coordinator.planning.fitting.draws import (
    Stream,
    affordable,
    count_for_test,
    draw,
    rng_for,
    score_afresh,
)
from hushnet.coordinator.planning.fitting.margins import Fit, cap_load, least_factor, stretch
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress, part_of
from hushnet.coordinator.planning.solvers import Method
from hushnet.coordinator.planning.solvers.equal import equal

_GOAL_ERRORS = 3.0
"""The planner aims this many standard errors of the final test below the target."""
_EXPECTED_OVERFIT = 0.94
"""The search aims a little lower still, so that stretching its plan has little left to do."""
_PILOT_EVENTS, _PILOT_EVENTS_PER_NODE = 20_000, 20
_SEARCH_EVENTS, _SEARCH_EVENTS_PER_NODE = 160_000, 320
_EQUAL_EVENTS, _EQUAL_EVENTS_PER_NODE = 100_000, 48
_PILOT_GOAL = 0.7
_DEPTH_ALLOWANCE, _UNCAPPED_DEPTH_ALLOWANCE = 1.1, 2.0
"""How much more than the equal threshold's busiest share is kept of each node's readings."""
_FACTORS = (0.85, 0.97, 1.0, 1.02, 1.05, 1.1, 1.2, 1.4, 1.8)
_SAME_LOSS, _CLEARLY_LESS_LOSS = 2e-5, 2e-4


class ModelledFitting:
    """Holds the events and the equal threshold, which all methods on one site share."""

    def __init__(self, site: Site, aim: Aim, seed: int) -> None:
        self._site, self._aim, self._seed = site, aim, seed
        self._test_events = count_for_test(site, aim.max_loss)
        error = math.sqrt(aim.max_loss * (1 - aim.max_loss) / self._test_events)
        self._goal = max(aim.max_loss - _GOAL_ERRORS * error, aim.max_loss / 2)
        count = max(_PILOT_EVENTS, _PILOT_EVENTS_PER_NODE * len(site.nodes))
        self.survey = aim.problem(
            site, draw(site, count, rng_for(seed, Stream.PILOT)), self._goal * _PILOT_GOAL
        )
        """A small table with every reading above floor."""

    @cached_property
    def equal(self) -> Fit:
        return self._test(self._equal_plan)

    def fit(self, method: Method, progress: Progress) -> Fit:
        rng = rng_for(self._seed, Stream.SEARCH)
        if self._aim.objective == "paper":
            return self._test(method.solve(replace(self.survey, max_loss=self._aim.max_loss), rng, progress))
        if method.solve is equal:
            return self.equal
        if not method.fits_events:
            return self._test(method.solve(replace(self.survey, max_loss=self._goal), rng, progress))
        problem = self._capped
        progress(0.15)
        found = method.solve(problem, rng, part_of(progress, 0.15, 0.9))
        plan, check = self._set_margin(problem, found)
        if method.beats_equal:
            shortfall = check.score(plan).shortfall
            if (
                shortfall > self._goal
                and problem.slots > 1
                and problem.score(found).shortfall <= problem.max_loss
            ):
                # Longer ranges collided more than they gained, so the search itself has to aim lower.
                lower = max(problem.max_loss - 1.5 * (shortfall - self._goal), 0)
                again = method.solve(replace(problem, max_loss=lower, start=found), rng, no_progress)
                plan, check = self._set_margin(problem, again)
            if self._equal_wins(check, plan):
                return self.equal
        return self._test(plan)

    @cached_property
    def _useful(self) -> Floats:
        """No plan under the cap on load has a threshold below these, so tables can do without the rest."""
        relaxed = replace(self.survey, site=replace(self._site, channel="reliable"), objective="true")
        plan = equal(relaxed, rng_for(self._seed, Stream.SEARCH))
        rough = relaxed.score(plan)
        if rough.shortfall > relaxed.max_loss:
            return self._site.floors
        allowance = _DEPTH_ALLOWANCE if self._aim.report_costs is None else _UNCAPPED_DEPTH_ALLOWANCE
        shares = np.full(len(self._site.nodes), allowance * rough.busiest_share)
        return np.fmin(replace(relaxed, max_shares=shares).lowest, plan.thresholds)

    @cached_property
    def _problem(self) -> Problem:
        limits = self._useful if self._site.channel == "reliable" else self._site.floors
        wanted = max(
            _SEARCH_EVENTS * np.clip(self._aim.effort, 0.25, 1), _SEARCH_EVENTS_PER_NODE * len(limits)
        )
        count = affordable(int(wanted), self.survey.table.above(limits))
        table = self._site.draw_events(count, rng_for(self._seed, Stream.EVENTS), at_least=limits, even=True)
        return self._aim.problem(replace(self._site, floors=limits), table, self._goal * _EXPECTED_OVERFIT)

    @cached_property
    def _equal_plan(self) -> Plan:
        table = self._problem.table.first(max(_EQUAL_EVENTS, _EQUAL_EVENTS_PER_NODE * len(self._useful)))
        site = replace(self._site, floors=self._useful)
        problem = self._aim.problem(site, table.above(self._useful), self._goal)
        return equal(replace(problem, objective="true"), rng_for(self._seed, Stream.SEARCH))

    @cached_property
    def _capped(self) -> Problem:
        return cap_load(self._problem, self._problem.score(self._equal_plan), self._aim.max_loss)

    def _set_margin(self, problem: Problem, plan: Plan) -> tuple[Plan, Problem]:
        """Stretches all ranges alike until the goal is met on other events, which are returned too."""
        limits = stretch(problem, plan, _FACTORS[-1]).thresholds
        table = draw(self._site, self._test_events, rng_for(self._seed, Stream.MARGIN), limits)
        check = self._aim.problem(self._site, table, self._goal)
        factor = least_factor(
            lambda factor: check.score(stretch(problem, plan, factor)).shortfall,
            _FACTORS,
            self._goal,
            _SAME_LOSS,
        )
        return stretch(problem, plan, factor), check

    def _equal_wins(self, check: Problem, plan: Plan) -> bool:
        """On a single node or a perfect grid there is nothing to gain, and margins could cost a little."""
        mine, theirs = check.score(plan), self._problem.score(self._equal_plan)
        if theirs.shortfall > self._aim.max_loss:
            return theirs.shortfall < self._problem.score(plan).shortfall - _CLEARLY_LESS_LOSS
        if mine.shortfall > self._aim.max_loss:
            return True
        return self._aim.report_costs is None and theirs.tx_per_event <= mine.tx_per_event

    def _test(self, plan: Plan) -> Fit:
        return Fit(plan, score_afresh(self._site, plan, self._test_events, self._seed, self._aim.redundancy))
