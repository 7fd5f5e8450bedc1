from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.coordinator import Plan, evaluate, random_site
from hushnet.coordinator.planning.coverage import coverage
from hushnet.coordinator.planning.fitting.blocks import score_in_blocks
from hushnet.coordinator.planning.scoring import Outcome, score, share_interval
from support.planning import channels, recorded_site, recount, site_at, small_tables, table_of
from support.sites import plan_of


@given(small_tables(), channels, st.integers(1, 2), st.integers(0, 99))
def test_the_scorer_agrees_with_a_plain_count(dense, channel, redundancy, seed):
    rng, site = np.random.default_rng(seed), recorded_site(dense)
    thresholds = rng.choice([np.nan, -80.12, -69.5, 0, 0.3], dense.shape[1])
    plan = plan_of(site, thresholds, rng.integers(channel[1], size=dense.shape[1]))
    result = score(site.recorded, plan, channel[0], redundancy)
    short, reports = recount(dense, plan.thresholds, plan.slots, channel[0], redundancy)
    assert (result.shortfall, result.tx_per_event) == (short / len(dense), reports / len(dense))
    assert result.loss == recount(dense, plan.thresholds, plan.slots, channel[0])[0] / len(dense)
    assert result.loss == pytest.approx(result.missed + result.collided)


def test_a_reading_passes_a_threshold_that_is_the_same_in_32_bits():
    plan = Plan(("a",), np.array([0.1 + 1e-9]), np.array([0]))
    assert score(table_of([[0.1], [0.0999999]]), plan, "reliable").loss == 0.5


def test_two_discs_give_the_areas_of_geometry():
    site = site_at([(8, 10), (12, 10)], "20x20", channel="slotted")
    disc, lens = np.pi * 16 / 400, (32 * np.pi / 3 - 2 * np.sqrt(48)) / 400
    result = evaluate(site, plan_of(site, np.exp(-4)))
    assert (result.tx_per_event, result.collided, result.missed) == pytest.approx(
        (2 * disc, lens, 1 - 2 * disc + lens), abs=0.003
    )
    assert evaluate(replace(site, slots=2), plan_of(site, np.exp(-4), [0, 1])).collided == 0


def test_the_interval_holds_the_truth_about_95_times_in_100():
    counts = np.random.default_rng(0).binomial(500, 0.02, 2000)
    held = [low <= 0.02 <= high for low, high in (share_interval(count / 500, 500) for count in counts)]
    assert 0.93 < np.mean(held) < 0.98


def test_losses_in_a_run_widen_the_interval():
    def width(lost_rows):
        delivered = np.ones(1000, dtype=int)
        delivered[lost_rows] = 0
        return np.ptp(score_in_blocks(Outcome(delivered, delivered, np.array([950])), 1).loss_interval)

    assert width(slice(0, 50)) > 4 * width(slice(0, None, 20))


@pytest.mark.parametrize(("channel", "slots"), [("reliable", 1), ("slotted", 1), ("slotted", 3)])
def test_loss_if_failed_is_what_removing_the_node_does(channel, slots):
    site = random_site(9, 15, 15, channel=channel, slots=slots)
    plan = plan_of(site, np.exp(-4), np.arange(9) % slots)
    covered = coverage(site, plan)
    before = score(covered.reports, plan, channel).loss
    for index, node in enumerate(covered.nodes):
        without = replace(plan, thresholds=np.where(np.arange(9) == index, np.nan, plan.thresholds))
        assert node.loss_if_failed == pytest.approx(score(covered.reports, without, channel).loss - before)


def test_a_missing_node_is_the_blind_spot_and_the_place_for_a_new_one():
    grid = [(x, y) for x in (2, 6, 10, 14) for y in (2, 6, 10) if (x, y) != (10, 6)]
    site = site_at(grid, "16x12")
    covered = coverage(site, plan_of(site, np.exp(-2.9)))
    (spot,), new = covered.blind_spots, covered.new_node
    assert (spot.x, spot.y) == pytest.approx((10, 6), abs=0.2)
    assert not spot.out_of_range
    assert (new.x, new.y) == pytest.approx((10, 6), abs=0.8)
    assert new.loss_saved == pytest.approx(evaluate(site, plan_of(site, np.exp(-2.9))).loss, abs=0.003)


def test_ground_beyond_every_floor_is_named_out_of_range():
    site = site_at([(2, 2)], "40x4")
    assert coverage(site, plan_of(site, 1e-4)).blind_spots[0].out_of_range
