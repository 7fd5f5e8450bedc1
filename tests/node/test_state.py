import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.node.health import Health
from hushnet.node.logic import Node
from hushnet.node.state import JOURNAL_SIZE, OUTBOX_SIZE, State
from hushnet.protocol.messages import MAX_U32, SENSOR_FAULT, Ack, Config, encode

CONFIG = Config(9, 5.0, 1.0, 1, 50, 60)


def new_state(boot=7, identity="hushnet:site:n1"):
    node = Node(boot, 1.0, 0.5, 1000, OUTBOX_SIZE, JOURNAL_SIZE)
    return State(identity, node, Health(None, 20_000, 30_000))


def lived():
    state = new_state()
    state.node.configure(CONFIG, 0)
    state.node.sense(2.0, 1000)
    state.node.sense(6.0, 2000)
    state.node.outbox.dropped, state.node.outbox.dropped_told = 5, 2
    return state


readings = st.none() | st.sampled_from([0.0, 0.8, 2.0, 4.8, 6.0, 9.0, math.nan])


@given(st.lists(st.tuples(st.integers(1, 20_000), readings, st.booleans()), max_size=80))
def test_a_node_that_deep_sleeps_at_every_step_sends_what_one_that_stays_awake_sends(steps):
    awake, sleeper, now_ms = lived(), lived(), 2000
    for wait_ms, reading, answered in steps:
        now_ms += wait_ms
        memory, sleeper = bytes(sleeper.to_rtc()), new_state(boot=1234)
        assert sleeper.from_rtc(memory)
        sent = []
        for state in (awake, sleeper):
            state.health.watch(state.node, reading, now_ms)
            state.node.sense(reading, now_ms)
            sent.append(state.node.outgoing(now_ms))
            for message in sent[-1] if answered else ():
                state.node.receive(encode(Ack(message.boot, message.seq)), now_ms)
        assert sent[0] == sent[1]


def test_the_fullest_state_fits_rtc_memory():
    state = new_state()
    state.node.configure(Config(MAX_U32, 5.0, 1.0, 254, 10_000, 7 * 86400), 0)
    for step in range(100):
        state.node.sense(6.0, 5000 * step)
        state.node.sense(None, 5000 * step + 1)
    assert (len(state.node.outbox.reports), len(state.node.journal.entries)) == (OUTBOX_SIZE, JOURNAL_SIZE)
    assert len(state.to_rtc()) <= 2048


RTC_1 = (
    "010000c07f110198010309ca40a00000ca3f80000001323c0000000000000000000000000000000007000000000000000100"
    "00000000000000000000000000000000000000000000000000000000000007000000000000000100000000000000ffffffff"
    "ffffffffffffffffffffffff0500000000000000020000000000000000000000000000000000000000000000ffffffffffff"
    "ffff000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000000"
    "0700000001000000d0070000000000000000c04002080000000000000000000001000000d0070000000000000000c0400101"
    "000000d0070000000000000000c04001b0acbf63"
)
FLASH_1 = "01070000000003000000110198010309ca40a00000ca3f80000001323c07000000010000000000c04003ca2564"


def test_version_1_of_both_forms_never_changes():
    assert (lived().to_rtc().hex(), lived().to_flash().hex()) == (RTC_1, FLASH_1)


def test_flash_begins_the_next_boot_with_the_config_the_alarms_and_the_untold_drops():
    state = new_state(boot=1234)
    assert state.from_flash(bytes.fromhex(FLASH_1))
    report, checkin = state.node.outgoing(0)
    assert (report.boot, report.seq, report.age_ms, report.reading) == (7, 1, None, 6.0)
    assert (checkin.boot, checkin.dropped_reports, state.node.config) == (8, 3, CONFIG)


@pytest.mark.parametrize(("load", "stored"), [(State.from_rtc, RTC_1), (State.from_flash, FLASH_1)])
def test_damaged_or_foreign_state_is_refused(load, stored):
    data = bytes.fromhex(stored)
    assert load(new_state(), data)
    assert not load(new_state(identity="hushnet:site:n2"), data)
    for at in range(len(data)):
        assert not load(new_state(), data[:at])
        assert not load(new_state(), data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :])


def faults_after(health, samples):
    node = Node(1, floor=5.0)
    for now_ms, reading in samples:
        health.watch(node, reading, now_ms)
    return node.faults


@pytest.mark.parametrize(
    ("samples", "faults"),
    [
        ([(0, 1.0), (999, 1.0), (1500, 1.1), (2400, 1.1)], 0),
        ([(0, 0.1), (1000, 0.1)], SENSOR_FAULT),
        ([(0, None), (5000, None)], 0),
        ([(0, 1.0), (9000, 6.0), (10_900, 7.0)], 0),  # A long sleep before an event is not part of it.
        ([(0, 6.0), (900, 7.0), (1800, 6.0), (2000, 7.0)], SENSOR_FAULT),
    ],
)
def test_flat_and_stuck_sensors(samples, faults):
    assert faults_after(Health(None, 2000, 1000), samples) == faults


def test_a_passing_fault_is_kept_until_it_has_been_reported():
    assert faults_after(Health(None, 0, 0), [(0, math.nan), (10**7, 1.0)]) == SENSOR_FAULT
