import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.protocol.messages import decode
from support.sites import NOW, checkin, coordinator_of, line_site, plan_of

STANDBY = math.nan


def pushed(coordinator):
    configs = [message for message in coordinator.flush() if message.topic.endswith("/config")]
    assert all(message.retain for message in configs)
    return {message.topic.split("/")[3]: decode(message.payload) for message in configs}


def confirm(coordinator, configs, now=NOW):
    for node, config in configs.items():
        coordinator.receive(*checkin(node, config.version), now)


def running(thresholds, folder=None, **options):
    coordinator = coordinator_of(line_site(**options), folder)
    coordinator.apply(plan_of(coordinator.site, thresholds), "first", NOW)
    confirm(coordinator, pushed(coordinator))
    assert pushed(coordinator) == {} and coordinator.rollout.complete
    return coordinator


def test_thresholds_fall_first_and_rise_after_the_confirmation():
    coordinator = running([0.5, 0.25, 0.5])
    coordinator.apply(plan_of(coordinator.site, [0.25, STANDBY, 0.5]), "second", NOW)
    lowered = pushed(coordinator)
    assert {node: config.threshold for node, config in lowered.items()} == {"a": 0.25}
    confirm(coordinator, lowered)
    assert {node: config.threshold for node, config in pushed(coordinator).items()} == {"b": None}


def test_on_a_slotted_channel_all_go_at_once():
    coordinator = running([0.5, 0.25, 0.5], channel="slotted", slots=2)
    coordinator.apply(plan_of(coordinator.site, [0.25, 0.5, 0.5], [0, 0, 1]), "second", NOW)
    assert {node: config.slot for node, config in pushed(coordinator).items()} == {"a": 0, "b": 0, "far": 1}


def test_no_threshold_is_pushed_below_its_floor():
    coordinator = coordinator_of(line_site(floor=0.125))
    coordinator.apply(plan_of(coordinator.site, 0.0), "too low", NOW)
    assert {config.threshold for config in pushed(coordinator).values()} == {0.125}


def test_a_node_that_lost_its_config_gets_it_again():
    coordinator = running([0.5, 0.25, 0.5])
    coordinator.receive(*checkin("b", version=0), NOW + 60)
    assert list(pushed(coordinator)) == ["b"]
    assert not coordinator.rollout.complete


def test_a_restart_restores_the_same_configs(tmp_path):
    first = running([0.5, 0.25, STANDBY], tmp_path)
    first.store.close()
    second = coordinator_of(line_site(), tmp_path)
    second.rollout.start(second.current.plan, NOW + 500)
    assert pushed(second) == {member.id: member.config for member in first.roster.members}


levels = st.lists(st.sampled_from([0.125, 0.25, 0.5, math.inf]), min_size=3, max_size=3)


@given(st.lists(levels | st.sampled_from(["a", "b", "far"]), max_size=25))
def test_however_plans_and_wakes_interleave_the_nodes_cover_one_whole_plan(steps):
    plans = [[0.25, 0.25, 0.25]]
    coordinator = running(plans[0])
    held, retained = dict.fromkeys(["a", "b", "far"], 0.25), {}
    for step in [*steps, *["a", "b", "far"] * 3]:
        if isinstance(step, list):
            plans.append(step)
            coordinator.apply(
                plan_of(coordinator.site, [STANDBY if math.isinf(x) else x for x in step]), "", NOW
            )
        elif step in retained:
            held[step] = retained[step].threshold or math.inf
            confirm(coordinator, {step: retained[step]})
        retained |= pushed(coordinator)
        assert any(
            all(mine <= planned for mine, planned in zip(held.values(), plan, strict=True)) for plan in plans
        )
    assert list(held.values()) == plans[-1]


@pytest.mark.parametrize(("outage", "state"), [(False, "dead"), (True, "alive")])
def test_silence_kills_a_node_only_while_we_listen(outage, state):
    coordinator = running([0.5, 0.5, 0.5])
    coordinator.tick(NOW + 3 * 3600)
    assert coordinator.roster.members[0].state == "alive"
    if outage:
        coordinator.disconnected()
        coordinator.connected(NOW + 3 * 3600)
    coordinator.tick(NOW + 4 * 3600)
    assert coordinator.roster.members[0].state == state


@pytest.mark.parametrize(("options", "floor"), [({}, None), ({"floor": 0.125}, 0.125)])
def test_a_node_keeps_its_own_floor_unless_the_site_gives_one(options, floor):
    coordinator = coordinator_of(line_site(**options))
    coordinator.apply(plan_of(coordinator.site, 0.5), "first", NOW)
    assert {config.floor for config in pushed(coordinator).values()} == {floor}
