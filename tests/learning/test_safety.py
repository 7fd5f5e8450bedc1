import json
import math
from dataclasses import replace

import numpy as np
import pytest

from hushnet.coordinator import InputError, make_plan, random_site
from hushnet.coordinator.control.helm import changed_nodes
from hushnet.coordinator.learning import saving
from hushnet.coordinator.learning.batteries import report_costs
from hushnet.coordinator.learning.healing import Limits, heal
from hushnet.coordinator.learning.trial import Trial
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.planning.scoring import play
from hushnet.emulator.api import default_settings
from hushnet.emulator.results import score_on_truth
from support.emulation import held_plan, reasons, restarted, started, true_score, wait
from support.sites import plan_of

SITE = random_site(20, 20, 20, seed=1)


@pytest.fixture(scope="module")
def plan():
    return make_plan(SITE).plan


def busiest(plan):
    return int(np.nanargmin(plan.thresholds))


def test_replan_finds_hidden_gains(plan):
    run = started(SITE, plan, {"gain_error": 2.0}, learn="replan")
    before = true_score(run)
    run.play(400)
    wait(run, 3)
    after, knowing = true_score(run), make_plan(run.bench.world.truth.site).score
    assert after.loss < knowing.loss + 0.01 and after.tx_per_event < 1.15 * knowing.tx_per_event
    assert before.loss > 0.03 or before.tx_per_event > 1.3 * knowing.tx_per_event


def test_neighbours_take_over_from_a_dead_node_and_hand_back(plan):
    run = started(SITE, plan)
    fleet = run.bench.world.fleet
    fleet.kill(busiest(plan))
    assert true_score(run).loss > 0.04
    wait(run, 2)
    assert len(reasons(run)) == 1
    wait(run, 3)
    assert f"take over from dead {SITE.nodes.ids[busiest(plan)]}" in reasons(run)[-1]
    assert true_score(run).loss < 0.012
    fleet.revive(busiest(plan))
    wait(run, 3)
    assert held_plan(run).thresholds == pytest.approx(plan.thresholds, nan_ok=True)


def test_at_no_moment_of_a_rollout_is_loss_above_both_plans(plan):
    other = make_plan(SITE, pins={SITE.nodes.ids[busiest(plan)]: "standby"}).plan
    run = started(SITE, plan)
    world = run.bench.world
    run.bench.coordinator.apply(other, "other", run.bench.clock())
    world.play(200)
    stages = {}
    while not world.finished:
        run.step()
        stages[held_plan(run).thresholds.tobytes()] = held_plan(run)
    limit = max(score_on_truth(world, each).loss for each in (plan, other))
    assert len(stages) > 5
    assert max(score_on_truth(world, stage).loss for stage in stages.values()) <= limit
    assert held_plan(run).thresholds == pytest.approx(other.thresholds, nan_ok=True)


@pytest.mark.parametrize("learn", ["q", "q-acks"])
def test_a_learned_plan_that_does_worse_is_rolled_back(plan, learn):
    run = started(SITE, plan, learn=learn, push_interval_s=1e9)
    run.play(200)
    coordinator, now = run.bench.coordinator, run.bench.clock()
    run.bench.pilot._tutor.learner.state.trial = Trial(2, plan, coordinator.current.at, now)
    coordinator.apply(plan_of(SITE, 0.3), "a bad lesson", now)
    run.play(400)
    wait(run, 3)
    assert reasons(run)[-1].startswith("rolled back")
    assert true_score(run).loss < 0.012


def test_a_frozen_site_learns_nothing_until_it_is_thawed():
    run = started(SITE, plan_of(SITE, 0.3), learn="q")
    run.bench.pilot.freeze(True)
    run.play(300)
    assert len(reasons(run)) == 1
    run.bench.pilot.freeze(False)
    run.play(100)
    assert reasons(run)[-1].startswith("q-learning") and "mAh" in reasons(run)[-1]
    run.bench.pilot.roll_back(1, run.bench.clock())
    run.play(300)
    assert held_plan(run).thresholds == pytest.approx([0.3] * 20)


def test_a_pin_holds_through_healing_and_learning(plan):
    run = started(SITE, plan, learn="q")
    pilot, node = run.bench.pilot, busiest(plan)
    with pytest.raises(InputError, match="floor"):
        pilot.pin(SITE.nodes.ids[node], 1e-9, run.bench.clock())
    pilot.pin(SITE.nodes.ids[node], None, run.bench.clock())
    run.play(400)
    assert math.isnan(held_plan(run).thresholds[node])
    assert true_score(run).loss < 0.03


def test_what_was_learnt_survives_a_restart_until_the_plan_file_changes(tmp_path):
    start = plan_of(SITE, 0.3)
    run = started(SITE, start, folder=tmp_path, learn="q")
    run.play(300)
    run.bench.pilot.freeze(True)
    learned, state = run.bench.coordinator.current, run.bench.pilot._tutor.learner.state
    run = restarted(run, start, tmp_path, learn="q")
    again = run.bench.pilot._tutor.learner.state
    assert learned.id == run.bench.coordinator.current.id > 1 and run.bench.pilot.frozen
    assert np.array_equal(again.agents.q, state.agents.q) and state.agents.q.any()
    assert again.history.times[: len(state.history)].tolist() == state.history.times.tolist()
    assert again.timeline[: len(state.timeline)] == state.timeline != []
    run = restarted(run, plan_of(SITE, 0.25), tmp_path, learn="q")
    assert held_plan(run).thresholds.tolist() == [0.25] * 20


def test_learned_state_follows_its_nodes_when_the_list_changes():
    run = started(SITE, plan_of(SITE, 0.3), learn="q")
    run.play(200)
    state = run.bench.pilot._tutor.learner.state
    changed = replace(SITE, nodes=Nodes(("new", *SITE.nodes.ids[:0:-1]), SITE.nodes.xy))
    loaded = saving.load(saving.dump(state, SITE), changed, run.bench.settings, "test")
    assert np.array_equal(loaded.agents.q[1:], state.agents.q[:0:-1]) and not loaded.agents.q[0].any()
    kept = state.history.sightings[state.history.sightings["node"] != 0]
    assert loaded.history.sightings["node"].tolist() == (20 - kept["node"]).tolist()
    assert loaded.history.sizes.sum() == len(kept) > 0


def test_a_new_node_is_worked_in(tmp_path):
    first = replace(SITE, nodes=Nodes(SITE.nodes.ids[:3], SITE.nodes.xy[:3]), floors=SITE.floors[:3])
    run = started(first, None, folder=tmp_path)
    assert true_score(run).loss > 0.1
    run.bench.coordinator.store.close()
    run = started(SITE, None, folder=tmp_path)
    assert [reason.split()[0] for reason in reasons(run)] == ["planned", "the", "planned"]
    assert true_score(run).loss < 0.012


@pytest.mark.parametrize("learn", ["off", "q-acks"])
def test_a_chattering_node_is_flagged_and_no_other(plan, learn):
    node = SITE.nodes.ids[busiest(plan)]
    run = started(SITE, plan, {"false_triggers": [{"nodes": [node], "per_hour": 300}]}, learn=learn)
    run.play(200)
    assert run.bench.pilot.chattering == {node}
    assert held_plan(run).thresholds[busiest(plan)] == pytest.approx(plan.thresholds[busiest(plan)])


@pytest.mark.parametrize("by_topic", [True, False])
def test_a_walk_test_adds_the_events_that_no_node_sensed(plan, by_topic, tmp_path, caplog):
    rehearsal = started(SITE, plan)
    rehearsal.play(10)
    sensed_at = rehearsal.bench.clock()
    times = [sensed_at, sensed_at + 600]
    (tmp_path / "walk.csv").write_text("time\n" + "\n".join(map(str, times)))
    run = started(SITE, plan, **{} if by_topic else {"walk_test": tmp_path / "walk.csv"})
    run.play(10)
    for payload in [b"[", *(json.dumps({"time": at}).encode() for at in times)] * by_topic:
        run.bench.coordinator.receive("hushnet/site/walk", payload, run.bench.clock())
    wait(run, 4)
    history = run.bench.pilot._tutor.learner.state.history
    assert len(history) == 11 and history.times[history.sizes == 0].tolist() == times[1:]
    assert caplog.text.count("no node sensed") == 1


def test_a_weak_battery_makes_reports_dear():
    settings = default_settings()
    assert report_costs([None, None], settings) is None
    assert report_costs([4100, 4110, 4090], settings) is None
    full, unmeasured, weak, weakest = report_costs([4200, None, 3840, 3750], settings)
    assert [full / weakest, unmeasured / weakest, weak / weakest] == pytest.approx([0.01, 0.01, 1 / 16])


@pytest.mark.parametrize("learn", ["q", "replan"])
def test_work_shifts_away_from_a_weak_battery(plan, learn):
    run = started(SITE, plan, learn=learn)
    weak, fleet = busiest(plan), run.bench.world.fleet
    for index, node in enumerate(fleet.nodes):
        node.battery_mv = 3500 if index == weak else 4100
    run.play(1500)
    fresh = SITE.draw_events(5000, np.random.default_rng(0))
    before, after = (play(fresh, each, "reliable").reports[weak] for each in (plan, held_plan(run)))
    assert after < before / 4
    assert true_score(run).loss < 0.025


def test_floors_in_a_sensors_own_unit_silence_no_node():
    run = started(replace(SITE, floors=np.full(20, 200.0)), None)
    assert held_plan(run).thresholds.tolist() == [200] * 20


def test_healing_leaves_distant_nodes_alone():
    site = random_site(60, 90, 12)
    base = make_plan(site, max_loss=0.02).plan
    dead = int(np.nanargmin(base.thresholds))
    healed = heal(site, default_settings(max_loss=0.02), base, Limits([dead], {}))
    moved = changed_nodes(healed.plan, base)
    assert healed.feasible and moved.sum() > 1
    assert np.abs(site.nodes.xy[moved, 0] - site.nodes.xy[dead, 0]).max() < 19
