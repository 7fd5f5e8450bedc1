from dataclasses import replace

import numpy as np
import pytest

from hushnet.coordinator import InputError, evaluate, make_plan, random_site
from hushnet.coordinator.model.area import Area, parse_shape
from hushnet.coordinator.model.battery import BOARDS, daily_charge
from hushnet.coordinator.planning.fitting.smoothing import flutter
from hushnet.coordinator.planning.lifetime import lifetime
from hushnet.coordinator.planning.planner import plan_from_settings
from hushnet.coordinator.settings import Settings
from support.planning import quick_plan, recorded_site, recount, site_at, table_of, walk

SITE = random_site(40, 24, 24, seed=2)


@pytest.fixture(scope="module")
def planned():
    return quick_plan(SITE)


def test_the_aim_holds_on_fresh_events(planned):
    mine, equal = (evaluate(SITE, plan, seed=7) for plan in (planned.plan, planned.equal.plan))
    assert planned.feasible and planned.equal.feasible and not planned.reasons
    assert 0.008 < mine.loss <= 0.01
    assert mine.loss == pytest.approx(planned.score.loss, abs=0.001)
    assert mine.tx_per_event < 0.45 * equal.tx_per_event
    assert mine.busiest_share <= equal.busiest_share


def test_a_seed_fixes_the_plan(planned):
    assert quick_plan(SITE).plan.thresholds.tobytes() == planned.plan.thresholds.tobytes()
    assert quick_plan(SITE, seed=1).plan.thresholds.tobytes() != planned.plan.thresholds.tobytes()


def test_one_slot_is_too_few_and_four_are_enough():
    one, four = (quick_plan(replace(SITE, channel="slotted", slots=slots)) for slots in (1, 4))
    assert "too few slots" in one.reasons[0]
    assert one.score.loss < 0.4 * one.equal.score.loss
    assert four.feasible and four.score.tx_per_event < 1.6


def test_out_of_range_gives_the_lowest_loss_and_says_why():
    result = quick_plan(replace(SITE, area=Area(parse_shape("40x24"))))
    assert not result.feasible and "out of range" in result.reasons[0]
    assert result.score.loss == pytest.approx(result.equal.score.loss, abs=2e-4)
    assert result.score.tx_per_event < 0.5 * result.equal.score.tx_per_event


def test_a_cap_that_blocks_the_target_is_kept_and_named():
    result = quick_plan(SITE, max_share=0.02)
    assert result.score.busiest_share < 0.0215
    assert "cap on a node's share" in result.reasons[0]


def test_redundancy_gives_each_event_two_reports():
    result = quick_plan(SITE, redundancy=2)
    assert result.feasible and evaluate(SITE, result.plan, seed=7, redundancy=2).shortfall <= 0.01
    assert 2 < result.score.tx_per_event < 3


def test_pins_and_the_ceiling_survive_the_margins():
    plan = quick_plan(SITE, pins={"n01": 0.0123, "n02": "standby"}, ceiling=0.7).plan
    assert plan.thresholds[0] == 0.0123 and np.isnan(plan.thresholds[1])
    assert plan.thresholds[2:].max() == 0.7


def test_healing_only_lowers_thresholds(planned):
    dead = int(np.nanargmin(planned.plan.thresholds))
    settings = Settings(nodes="nodes.csv", pins={SITE.nodes.ids[dead]: "standby"}, max_loss=0.02)
    healed = plan_from_settings(
        SITE, settings, start=planned.plan, ceilings=planned.plan.thresholds, effort=0.05
    )
    working = ~np.isnan(planned.plan.thresholds) & (np.arange(40) != dead)
    assert healed.feasible and np.isnan(healed.plan.thresholds[dead])
    assert (healed.plan.thresholds[working] <= planned.plan.thresholds[working]).all()


def test_a_target_that_one_slot_nearly_reaches_still_gets_a_hot_search():
    sites = [random_site(100, 50, 50, seed, channel="slotted") for seed in range(4)]
    assert np.mean([quick_plan(site, max_loss=0.1).score.loss for site in sites]) < 0.13


def test_one_node_is_planned():
    assert quick_plan(site_at([(3, 3)], "6x6")).feasible


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "unknown method"),
        ({"method": "knn", "objective": "paper"}, "no paper objective"),
        ({"max_loss": float("nan")}, "max_loss"),
        ({"pins": {"nobody": 0.1}}, "no node 'nobody'"),
        ({"pins": {"n01": 1e-9}}, "below its floor"),
        ({"redundancy": 41}, "number of nodes"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_aims(options, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(SITE, **options)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_recordings_printed_loss_holds_on_another(seed):
    result, unseen = quick_plan(recorded_site(walk(1200, seed)), max_loss=0.05), walk(600, seed + 10)
    lost, reports = recount(unseen, result.plan.thresholds, result.plan.slots, "reliable")
    assert result.feasible
    assert result.score.loss_interval[0] <= lost / 600 <= result.score.loss_interval[1]
    assert evaluate(recorded_site(unseen), result.plan).tx_per_event == reports / 600
    assert result.score.tx_per_event < result.equal.score.tx_per_event


def test_the_printed_loss_is_not_the_loss_on_the_rows_fitted():
    site = recorded_site(np.random.default_rng(0).normal(size=(100, 30)), channel="slotted")
    # On pure noise anneal would rightly return the equal threshold, which has nothing to overfit with.
    result = quick_plan(site, "bcd", max_loss=0.05, max_share=0.2)
    assert result.score.loss > evaluate(site, result.plan).loss + 0.1


@pytest.mark.parametrize("events", [1, 6])
def test_too_few_events_are_named(events):
    dense = walk(events, 0)
    dense[:, 3] = np.nan
    result = quick_plan(recorded_site(dense))
    assert not result.feasible and "too few events" in result.reasons[0]
    assert recount(dense, result.plan.thresholds, result.plan.slots, "reliable")[0] == 0


def test_flutter_finds_noise_only_where_rows_follow_each_other():
    readings = np.sin(np.arange(2000) / 100)[:, None] * 20 + np.random.default_rng(0).normal(
        0, [2, 0.01], (2000, 2)
    )
    assert flutter(table_of(readings)) == pytest.approx([2, 0.1], abs=0.15)
    assert flutter(table_of(np.random.default_rng(1).permutation(readings))).max() < 0.7


def test_a_days_charge_adds_up():
    charge = daily_charge(BOARDS["esp32"], sample_ms=60_000, checkin_s=3600, reports_per_day=10)
    assert (charge.sleep, charge.sampling, charge.checkins, charge.reports) == pytest.approx(
        (864, 4752, 2606.4, 1086)
    )
    assert charge.days(1000) == pytest.approx(3.6e6 / 9308.4)
    assert daily_charge(BOARDS["esp32"], 100, 3600).sleep > 50 * charge.sleep, "short periods use light sleep"


def test_thresholds_matter_only_where_reports_use_the_charge():
    shares, sensed = np.array([0.1, 0.02, 0.0]), np.full(3, 0.5)
    sampled = lifetime(shares, sensed, Settings(nodes="nodes.csv"))
    woken = lifetime(shares, sensed, Settings(nodes="nodes.csv", sample_ms=0, events_per_day=1000))
    assert not sampled.thresholds_matter and woken.thresholds_matter
    assert woken.first_days == pytest.approx(9e6 / (864 + 2606.4 + 100 * 108.6 + 400 * 3.3))
    assert woken.median_days > 2 * woken.first_days


def test_a_corridor_beside_unreachable_ground_still_saves_reports():
    result = quick_plan(site_at([(x / 2, y) for x in range(40) for y in (0, 1)], "20x14"))
    assert result.score.loss == pytest.approx(result.equal.score.loss, abs=0.004)
    assert result.score.tx_per_event < 0.6 * result.equal.score.tx_per_event


def test_nodes_stay_at_their_floor_on_a_site_far_too_large_for_them():
    assert quick_plan(random_site(5, 1e6, 1e6)).plan.thresholds.tolist() == [1e-4] * 5


def test_the_busiest_share_of_a_recording_is_that_of_the_plan_returned():
    site = recorded_site(np.random.default_rng(0).normal(size=(200, 6)), channel="slotted")
    result = quick_plan(site, max_loss=0.05)
    assert result.score.busiest_share == evaluate(site, result.plan).busiest_share > 0.9
