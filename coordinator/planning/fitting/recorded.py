"""Plans on a recording, and takes the margin and the score from block-wise cross-validation."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.aim import Aim
from hushnet.coordinator.planning.fitting.blocks import block_of_row, score_in_blocks
from hushnet.coordinator.planning.fitting.draws import Stream, rng_for
from hushnet.coordinator.planning.fitting.margins import LOAD_MARGIN, Fit, capped, first_to_meet, stretch
from hushnet.coordinator.planning.fitting.smoothing import smoothed
from hushnet.coordinator.planning.problem import Progress, no_progress, part_of
from hushnet.coordinator.planning.scoring import Outcome, play
from hushnet.coordinator.planning.solvers import METHODS, Method
from hushnet.coordinator.planning.solvers.equal import equal

_BLOCKS, _FOLDS = 40, 10
_LONG_RECORDING, _FOLDS_IF_LONG = 10_000, 4
"""With this many events a plan from three quarters of them is as good as one from all."""
_OWN_ERRORS = 3.0
"""On its own rows a plan aims this many standard errors under the target. On smoothed rows, whose added
noise is a margin too, it aims half as far under."""
_HELD_OUT_ERRORS = 0.5
_EFFORT = 0.2
"""Each fold needs a search, and the last per cent of each would only fit the recording's noise."""
_SHARED_MARGIN = 0.25
"""Events from a place that the recording lacks may reach only nodes that the search left on standby."""
_NEXT_RECORDING = 0.5
"""The printed interval is for the loss on another recording, this long relative to the one given."""
_EQUAL_GOALS = (1.0, 0.9, 0.8, 0.7, 0.6, 0.45, 0.3, 0.0)
_FACTORS = (1.0, *(1 + np.geomspace(0.01, 3, 48)))


@dataclass(frozen=True, eq=False)
class _Fold:
    rows: Ints
    outcomes: list[Outcome]
    """What the plan from the other rows does on these rows, for each margin."""


class RecordedFitting:
    """Every fold's plan is widened step by step. The plan for all rows takes the first step at which the
    held-out rows meet the target, and their score is the one reported."""

    def __init__(self, site: Site, recording: EventTable, aim: Aim, seed: int) -> None:
        self._site, self._aim, self._seed = site, aim, seed
        self._table = recording.above(site.floors)
        error = math.sqrt(aim.max_loss * (1 - aim.max_loss) / len(recording))
        self._goal = max(aim.max_loss - _OWN_ERRORS * error, aim.max_loss / 2)
        self._held_out_goal = max(aim.max_loss - _HELD_OUT_ERRORS * error, aim.max_loss / 2)
        self.survey = aim.problem(site, self._table, self._goal)

    @cached_property
    def equal(self) -> Fit:
        return self._cross_validate(METHODS["equal"], no_progress)

    @cached_property
    def _lowest(self) -> Floats:
        """The caps as thresholds, since a node's share of a fold depends on which rows the fold lacks."""
        if self.equal.score.shortfall > self._aim.max_loss or self._aim.report_costs is not None:
            return self.survey.lowest
        busiest = self.survey.score(self.equal.plan).busiest_share
        # At the equal threshold itself a node is no busier on any recording, so that needs no margin.
        return np.fmin(capped(self.survey, busiest * (1 - LOAD_MARGIN)).lowest, self.equal.plan.thresholds)

    def fit(self, method: Method, progress: Progress) -> Fit:
        if method.solve is equal:
            return self.equal
        fit = self._cross_validate(method, progress)
        if method.beats_equal and self._aim.report_costs is None:
            return min(fit, self.equal, key=self._rank)
        return fit

    def _rank(self, fit: Fit) -> tuple[float, float]:
        return max(fit.score.shortfall, self._aim.max_loss), fit.score.tx_per_event

    def _cross_validate(self, method: Method, progress: Progress) -> Fit:
        aim = self._aim
        count = _FOLDS if len(self._table) < _LONG_RECORDING else _FOLDS_IF_LONG
        fold_of_row = block_of_row(len(self._table), _BLOCKS) % count
        folds = []
        for number in np.unique(fold_of_row):
            rows = np.flatnonzero(fold_of_row == number)
            rest = self._table.take(np.flatnonzero(fold_of_row != number))
            plans = self._plans(
                method, rest, part_of(progress, number / (count + 1), (number + 1) / (count + 1))
            )
            held_out = self._table.take(rows)
            folds.append(_Fold(rows, [play(held_out, plan, self._site.channel) for plan in plans]))
        plans = self._plans(method, self._table, part_of(progress, count / (count + 1), 1))
        outcomes = [self._held_out(folds, step) for step in range(len(plans))]
        held_out_losses = [outcome.score(aim.redundancy).shortfall for outcome in outcomes]
        step = first_to_meet(held_out_losses, self._held_out_goal, 0)
        held_out_score = score_in_blocks(outcomes[step], aim.redundancy, _NEXT_RECORDING)
        # The folds' plans may each load another node, which would hide how busy the one real plan's is.
        busiest = self.survey.score(plans[step]).busiest_share
        return Fit(plans[step], replace(held_out_score, busiest_share=busiest))

    def _plans(self, method: Method, table: EventTable, progress: Progress) -> list[Plan]:
        """The method's plan for these rows, with ever wider margins if it can have any."""
        aim, rng = self._aim, rng_for(self._seed, Stream.SEARCH)
        problem = aim.problem(self._site, table, self._goal)
        if method.solve is equal:
            return [equal(replace(problem, max_loss=self._goal * part), rng) for part in _EQUAL_GOALS]
        if not method.fits_events:
            return [method.solve(problem, rng, progress)]
        problem = replace(problem, site=replace(self._site, floors=self._lowest), max_shares=None)
        blurred = replace(
            problem,
            table=smoothed(table, rng).above(self._lowest),
            effort=aim.effort * _EFFORT,
            max_loss=(self._goal + aim.max_loss) / 2,
        )
        plan = method.solve(blurred, rng, progress)
        return [stretch(problem, plan, factor, _SHARED_MARGIN) for factor in _FACTORS]

    def _held_out(self, folds: list[_Fold], step: int) -> Outcome:
        senders, delivered = np.zeros((2, len(self._table)), dtype=np.int64)
        for fold in folds:
            outcome = fold.outcomes[step]
            senders[fold.rows], delivered[fold.rows] = outcome.senders, outcome.delivered
        return Outcome(senders, delivered, np.sum([fold.outcomes[step].reports for fold in folds], axis=0))
