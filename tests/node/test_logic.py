import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.node.logic import Node
from hushnet.protocol.journal import ACKNOWLEDGED, SENT, unpack_page
from hushnet.protocol.messages import SENSOR_FAULT, Ack, Config, Report, encode

HOUR_MS = 3_600_000


def acknowledge(node, now_ms):
    """Play a coordinator that answers everything. Returns what the node sent."""
    sent = []
    while node.due_ms() <= now_ms:
        for message in node.outgoing(now_ms):
            node.receive(encode(Ack(message.boot, message.seq)), now_ms)
            sent.append(message)
    return sent


def configured(threshold=5.0, floor=1.0, slot=0, **options):
    node = Node(77, **options)
    node.receive(encode(Config(9, threshold, floor, slot, 50, 3600)), 0)
    acknowledge(node, 0)
    return node


def pulse(node, reading, now_ms):
    queued = node.sense(reading, now_ms)
    node.sense(None, now_ms + 1)
    return queued


def reports_of(node, readings):
    return sum(node.sense(reading, 500 * step) for step, reading in enumerate(readings))


def test_without_config_everything_above_the_floor_is_reported():
    node = Node(1, floor=2.0)
    assert [pulse(node, 1.9, 0), pulse(node, 2.0, 5000)] == [False, True]


@pytest.mark.parametrize(("threshold", "reading"), [(5.0, 4.9), (None, 1e9)])
def test_the_radio_stays_off_below_threshold_and_on_standby(threshold, reading):
    node = configured(threshold)
    assert not pulse(node, reading, 1000)
    assert node.due_ms() > 0.9 * HOUR_MS


@given(st.floats(-1e6, 1e6), st.floats(-2e-7, 2e-7))
def test_the_decision_is_made_in_32_bits(threshold, offset):
    reading = threshold * (1 + offset)
    expected = np.float32(reading) >= np.float32(threshold)
    assert pulse(configured(threshold, None), reading, 10) == expected


@pytest.mark.parametrize(
    ("readings", "reports"),
    [
        ([2, 6, 9, 9, 9, 9, 6, 2, 0], 1),
        ([6, 0, 6, 0, 6], 1),  # Dips shorter than the hold-off.
        ([6, 4.8, 4.8, 4.8, 4.8, 6], 1),  # Within the hysteresis.
        ([6, 0, 0, 0, 6], 2),
        ([6, 2, 2, 2, 4.8, 6], 2),  # A background above the floor hides no alarm.
        ([2, 2, 2, 2, 2, 2, 6], 1),
        ([math.inf], 1),
    ],
)
def test_one_event_is_one_report(readings, reports):
    assert reports_of(configured(hysteresis=0.5), readings) == reports


def test_a_report_waits_for_its_slot_and_says_its_age():
    node = configured(slot=3)
    pulse(node, 6.0, 1000)
    assert node.outgoing(1149) == []
    [report] = node.outgoing(1150)
    assert report == Report(77, report.seq, 150, 6.0, 0, 9)


def test_retries_back_off_until_the_right_ack():
    node = configured()
    pulse(node, 6.0, 0)
    times, reports = [], []
    for _ in range(14):
        times.append(node.due_ms())
        reports += node.outgoing(times[-1])
        node.receive(encode(Ack(78, reports[0].seq)), times[-1])
    gaps = [later - earlier for earlier, later in pairwise(times)]
    assert [report.retries for report in reports] == list(range(14))
    assert len({report.seq for report in reports}) == 1
    assert 1000 <= gaps[0] <= 2000 < 60_000 < max(gaps) <= 301_000
    node.receive(encode(Ack(77, reports[0].seq)), times[-1])
    assert node.outbox.reports == []


def test_a_full_outbox_keeps_the_newest_and_counts_the_rest():
    node = configured(outbox_size=2)
    for step in range(5):
        pulse(node, 6.0 + step, 5000 * step)
    first, second, checkin, *_ = acknowledge(node, HOUR_MS)
    assert (first.reading, second.reading, checkin.dropped_reports) == (9.0, 10.0, 3)


def test_the_journal_tells_unsent_delivered_and_retried_apart():
    node = configured()
    pulse(node, 0.5, 5000)
    pulse(node, 2.0, 10_000)
    pulse(node, 6.0, 20_000)
    acknowledge(node, 20_000)
    pulse(node, 7.0, 30_000)
    node.outgoing(30_000)
    acknowledge(node, 40_000)
    [checkin] = acknowledge(node, HOUR_MS)
    assert [(HOUR_MS - age, peak, flags) for _, age, peak, flags in unpack_page(checkin.page)] == [
        (10_000, 2.0, 0),
        (20_000, 6.0, SENT | ACKNOWLEDGED),
        (30_000, 7.0, SENT),
    ]


def test_the_journal_goes_up_in_pages_and_outlives_a_lost_one():
    node = configured(None, journal_size=30)
    for step in range(40):
        pulse(node, 2.0 + step, 5000 * step)
    node.outgoing(HOUR_MS)
    pages = acknowledge(node, HOUR_MS + 5000)
    assert [entry[2] for page in pages for entry in unpack_page(page.page)] == list(range(12, 42))
    assert [page.backlog_ms is None for page in pages] == [False, False, True]
    assert pages[0].dropped_entries == 10


def test_an_event_in_progress_is_held_back_from_the_check_in():
    node = configured()
    node.sense(2.0, HOUR_MS - 100)
    [checkin] = acknowledge(node, HOUR_MS)
    assert (checkin.page, checkin.backlog_ms) == (b"", 100)


def test_a_config_is_echoed_even_if_it_crosses_a_check_in():
    node = Node(77)
    [crossing] = node.outgoing(0)
    node.receive(encode(Config(9, 5.0, None, 0, 50, 3600)), 1)
    node.receive(encode(Ack(77, crossing.seq)), 2)
    assert [message.config_version for message in acknowledge(node, 2)] == [9]


def test_the_same_config_again_costs_no_check_in():
    node = configured()
    node.receive(encode(node.config), 10)
    assert node.outgoing(10) == []


@given(st.binary(max_size=20))
def test_garbage_leaves_the_config(payload):
    node = configured()
    node.receive(payload, 10)
    assert node.threshold == 5.0


def test_a_broken_sensor_is_reported_once_and_raises_no_alarm():
    node = configured()
    assert not node.sense(math.nan, 10)
    assert [message.faults for message in acknowledge(node, 10)] == [SENSOR_FAULT]
    node.sense(math.nan, 20)
    assert node.outgoing(20) == []


def test_a_link_that_is_back_ends_the_backoff_but_not_the_wait_for_a_slot():
    node = configured(slot=200)
    pulse(node, 6.0, 0)
    node.outgoing(10_000)
    pulse(node, 7.0, 10_000)
    node.link_up(10_001)
    assert [report.reading for report in node.outgoing(10_001)] == [6.0]


def test_a_later_peak_reaches_the_journal_and_keeps_the_acknowledgement():
    node = configured()
    node.sense(6.0, 1000)
    acknowledge(node, 1000)
    pulse(node, 8.0, 1100)
    [checkin] = acknowledge(node, HOUR_MS)
    assert [entry[2:] for entry in unpack_page(checkin.page)] == [(8.0, SENT | ACKNOWLEDGED)]
