"""The paper's formulas against Monte Carlo counts, and all gradients against finite differences."""

import numpy as np
import pytest

from hushnet.coordinator import Plan, evaluate, random_site
from hushnet.coordinator.model.cells import disc_shares
from hushnet.coordinator.planning.landscapes import paper
from hushnet.coordinator.planning.landscapes.counted import CountedLandscape
from hushnet.coordinator.planning.landscapes.soft import soft_loss
from hushnet.coordinator.planning.problem import Problem, no_progress
from hushnet.coordinator.planning.solvers import METHODS
from hushnet.coordinator.planning.solvers.knn import also_reports
from support.planning import site_at

KINDS = [("reliable", 1, 1), ("reliable", 1, 2), ("slotted", 1, 1), ("slotted", 3, 1), ("slotted", 3, 2)]


def problem_for(channel, slots=1, redundancy=1, nodes=8, side=14, **fields):
    site = random_site(nodes, side, side, channel=channel, slots=slots)
    return Problem(site, site.draw_events(1000, np.random.default_rng(1)), redundancy=redundancy, **fields)


def differences(function, point, step):
    return np.array(
        [(function(point + move) - function(point - move)) / (2 * step) for move in step * np.eye(len(point))]
    )


def test_the_products_are_right_for_independent_nodes():
    rng = np.random.default_rng(0)
    exponents = rng.uniform(0, 0.3, 10)
    senders = (rng.random((200_000, 10)) < paper.report_share(exponents)).sum(axis=1)
    assert paper.missed(exponents) == pytest.approx(np.mean(senders == 0), abs=0.003)
    assert paper.delivered(exponents) == pytest.approx(np.mean(senders == 1), abs=0.003)


def test_the_products_are_wrong_for_real_neighbours():
    site = site_at([(25, 25), (25, 25)], "50x50", channel="slotted")
    exponents = 2 * 9**2 / paper.farthest_corner_m2(site.nodes.xy, site.area.bounds)
    assert paper.delivered(exponents) > 0.2
    assert evaluate(site, Plan(site.nodes.ids, np.exp([-9, -9]), np.zeros(2, dtype=int))).loss == 1


@pytest.mark.parametrize(("place", "ratio"), [((25, 25), 1.26), ((10, 10), 0.5)])
def test_the_papers_share_is_off_by_a_known_factor(place, ratio):
    site = site_at([place], "50x50")
    counted = (
        len(site.draw_events(200_000, np.random.default_rng(0), at_least=np.exp([-3]), even=True).nodes)
        / 200_000
    )
    assert disc_shares(site.nodes.xy, np.array([3.0]), site.area) == pytest.approx(counted, rel=0.01)
    formula = paper.report_share(2 * 3**2 / paper.farthest_corner_m2(site.nodes.xy, site.area.bounds))
    assert formula / counted == pytest.approx(ratio, abs=0.02)


@pytest.mark.parametrize(
    ("event_m", "apart_m", "range_m"), [(2, 3, 2.5), (1, 9, 2), (1, 1, 5), (4, 1, 2), (2, 0, 3), (3, 0, 2)]
)
def test_the_conditional_probability_matches_a_count(event_m, apart_m, range_m):
    events = event_m * np.exp(2j * np.pi * np.random.default_rng(0).random(100_000))
    chance = also_reports(*np.array([[event_m], [apart_m], [range_m]], dtype=float))
    assert chance == pytest.approx(np.mean(np.abs(events - apart_m) <= range_m), abs=0.005)


@pytest.mark.parametrize("channel", ["reliable", "slotted"])
def test_the_papers_gradient(channel):
    landscape, reach = paper.PaperLandscape(problem_for(channel)), np.linspace(0.4, 1.5, 8)
    expected = differences(lambda point: landscape.measure(point)[0], reach, 1e-6)
    np.testing.assert_allclose(landscape.slope(reach, 0), expected, rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_the_smoothed_gradient_and_its_limit(kind):
    problem, reach = problem_for(*kind), np.linspace(0.7, 1.5, 8)
    landscape = CountedLandscape(problem, problem, np.random.default_rng(0))
    expected = differences(lambda point: landscape.soften(point, 0.1)[0], reach, 1e-7)
    np.testing.assert_allclose(landscape.slope(reach, 0.1), expected, atol=1e-5)
    assert landscape.soften(reach, 0.002)[0] == pytest.approx(landscape.measure(reach)[0], abs=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_the_smoothed_loss_is_the_mean_over_coin_tosses(kind):
    problem, rng = problem_for(*kind), np.random.default_rng(0)
    events, slots = problem.table.event_of_entry(), problem.table.nodes.astype(np.int64) % problem.slots
    logits, losses = rng.normal(-1, 2, len(events)), []
    for _ in range(100):
        senders = np.zeros((problem.slots, 1000), dtype=int)
        np.add.at(senders, (slots, events), rng.logistic(size=len(events)) < logits)
        losses.append(problem.is_short(senders).mean())
    assert soft_loss(problem, events, slots, logits)[0] == pytest.approx(np.mean(losses), abs=0.005)


@pytest.mark.parametrize("kind", KINDS)
def test_a_line_through_one_node_agrees_with_measuring_each_point(kind):
    problem, reach = problem_for(*kind), np.linspace(0.7, 1.5, 8)
    for landscape in (
        CountedLandscape(problem, problem, np.random.default_rng(0)),
        paper.PaperLandscape(problem),
    ):
        for node in (2, 5):
            reaches, losses = landscape.along(reach, node)
            measured = [
                landscape.measure(np.where(np.arange(8) == node, own, reach))[0] for own in reaches[::40]
            ]
            assert losses[::40] == pytest.approx(measured)


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.has_paper_form])
def test_the_paper_objective_meets_its_own_constraint_closely(method):
    problem = problem_for("reliable", nodes=20, side=30, max_loss=0.1, objective="paper", effort=0.2)
    ranges = np.nan_to_num(
        problem.site.range_m(METHODS[method].solve(problem, np.random.default_rng(0), no_progress).thresholds)
    )
    exponents = 2 * ranges**2 / paper.farthest_corner_m2(problem.site.nodes.xy, problem.site.area.bounds)
    assert 0.09 < paper.missed(exponents) < 0.1005
