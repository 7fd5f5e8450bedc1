import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hushnet.coordinator import Plan, random_site
from hushnet.coordinator.planning.problem import Problem, no_progress
from hushnet.coordinator.planning.solvers import METHODS
from support.planning import channels, recorded_site, recount, site_at, small_tables

TUNING = [name for name, method in METHODS.items() if method.fits_events]
AWKWARD = {
    "one node": site_at([(3, 3)], "6x6"),
    "two on one spot": site_at([(3, 3), (3, 3)]),
    "in a line": site_at([(0, 0), (2, 0), (4, 0), (9, 0)], channel="slotted", slots=2),
    "outside the area": site_at([(-3, 2), (2, 2), (400, 400)], "5x5", channel="slotted"),
    "all out of range": site_at([(100, 100), (120, 100)], "5x5"),
    "millimetres": site_at([(0, 0), (0.001, 0), (0, 0.002)]),
    "far from the origin": site_at([(5e5, 5e6), (5e5 + 4, 5e6), (5e5, 5e6 + 3)]),
}


def solve(method, problem):
    return METHODS[method].solve(problem, np.random.default_rng(0), no_progress)


def problem_on(site, events=600, max_loss=0.02, **fields):
    return Problem(site, site.draw_events(events, np.random.default_rng(1)), max_loss, effort=0.02, **fields)


def rank_by_count(dense, thresholds, slots, channel, allowed):
    short, reports = recount(dense, thresholds, slots, channel)
    return max(short, allowed), reports


@settings(max_examples=40)
@given(small_tables(3, 10), channels, st.sampled_from([0, 0.2]))
def test_anneal_finds_the_optimum_of_a_tiny_table(dense, channel, max_loss):
    site = recorded_site(dense, channel=channel[0], slots=channel[1])
    problem = Problem(site, site.recorded, max_loss, effort=0.05)
    plan = solve("anneal", problem)
    best = min(
        rank_by_count(dense, thresholds, slots, channel[0], problem.allowed_losses)
        for thresholds in itertools.product(*(np.unique([np.nan, *column]) for column in dense.T))
        for slots in itertools.product(range(channel[1]), repeat=dense.shape[1])
    )
    assert rank_by_count(dense, plan.thresholds, plan.slots, channel[0], problem.allowed_losses) == best


@given(small_tables(), st.sampled_from(["reliable", "slotted"]), st.sampled_from([0, 0.2]))
def test_equal_finds_the_best_common_threshold(dense, channel, max_loss):
    site = recorded_site(dense, channel=channel)
    problem, count = Problem(site, site.recorded, max_loss), dense.shape[1]
    plan = solve("equal", problem)
    best = min(
        rank_by_count(dense, [level] * count, [0] * count, channel, problem.allowed_losses)
        for level in np.unique([np.nan, *dense.ravel()])
    )
    assert rank_by_count(dense, plan.thresholds, plan.slots, channel, problem.allowed_losses) == best


@pytest.mark.parametrize("method", METHODS)
def test_every_method_copes_with_awkward_sites(method):
    for name, site in AWKWARD.items():
        plan = solve(method, problem_on(site, 200))
        assert not (plan.thresholds < site.floors).any(), name
        assert not np.isinf(plan.thresholds).any(), name
        assert 0 <= plan.slots.min() <= plan.slots.max() < site.slots, name


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_pins_the_ceiling_and_caps(method):
    limits = {"pins": {0: 0.01, 1: np.nan}, "ceiling": 0.5, "max_shares": np.full(14, 0.15)}
    problem = problem_on(random_site(14, 20, 20, channel="slotted", slots=3), **limits)
    plan = solve(method, problem)
    assert plan.thresholds[0] == 0.01
    assert np.isnan(plan.thresholds[1])
    assert (plan.thresholds[2:] <= 0.5).all()
    assert problem.table.columns.depths(plan.thresholds)[2:].max() <= 0.15 * 600


@pytest.mark.parametrize("channel", ["reliable", "slotted"])
def test_tuning_beats_equal_and_anneal_beats_all(channel):
    problem = replace(problem_on(random_site(25, 22, 22, channel=channel), 2500), effort=0.15)
    ranks = {method: problem.rank(solve(method, problem)) for method in METHODS}
    assert all(ranks[method] < ranks["equal"] for method in TUNING), ranks
    assert min(ranks, key=ranks.get) == "anneal", ranks


def test_voronoi_ranges_in_a_rectangle():
    site = site_at([(1, 2), (7, 2)], "8x5")
    ranges = {
        rule: -np.log(solve(f"voronoi-{rule}", problem_on(site)).thresholds[0])
        for rule in ("min", "mean", "max")
    }
    assert ranges == pytest.approx({"min": 1, "mean": (1 + 2 + 3 + 3) / 4, "max": np.hypot(3, 3)})


def test_dear_reports_move_to_a_neighbour():
    problem = problem_on(site_at([(3, 3), (3.1, 3)], "6x6"))
    for cheap in (0, 1):
        plan = solve("anneal", replace(problem, report_costs=np.where(np.arange(2) == cheap, 1.0, 5.0)))
        assert problem.table.columns.depths(plan.thresholds)[cheap] > 0.9 * 600


def test_a_warm_start_is_never_made_worse():
    problem = problem_on(random_site(30, 25, 25), 2000)
    start = solve("anneal", replace(problem, effort=0.5))
    assert problem.rank(solve("anneal", replace(problem, start=start))) <= problem.rank(start)


def test_a_warm_start_loses_a_dead_node():
    problem = problem_on(random_site(12, 12, 12))
    start = Plan(problem.site.nodes.ids, np.full(12, 1e-3), np.zeros(12, dtype=int))
    plan = solve("anneal", replace(problem, start=start, pins={3: np.nan}))
    assert np.isnan(plan.thresholds[3])
    assert problem.score(plan).loss <= 0.02


def test_no_node_is_left_awake_for_nothing():
    problem = problem_on(random_site(40, 25, 25), 20_000)
    plan = solve("anneal", problem)
    for node in np.flatnonzero(~np.isnan(plan.thresholds)):
        without = replace(plan, thresholds=np.where(np.arange(40) == node, np.nan, plan.thresholds))
        assert problem.score(without).loss > problem.score(plan).loss
