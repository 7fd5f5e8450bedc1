import json
import math
import sqlite3
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.coordinator.core.alarms import make_alarm
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.store.rows import ReportRow
from hushnet.protocol.messages import Ack, decode, encode
from support.sites import NOW, checkin, coordinator_of, line_site, report


def exchange(coordinator, *messages, now=NOW):
    for topic, payload in messages:
        coordinator.receive(topic, payload, now)
    sent = coordinator.flush()
    alarms = [json.loads(message.payload) for message in sent if message.topic == "hushnet/site/alarm"]
    return alarms, [decode(message.payload) for message in sent if message.topic.endswith("/ack")]


def test_a_report_is_on_disk_when_its_ack_and_alarm_come_out(tmp_path):
    alarms, acks = exchange(coordinator_of(line_site(), tmp_path), report("a", seq=5, age_ms=1500))
    assert acks == [Ack(7, 5)]
    assert alarms == [
        {
            "version": 1,
            "id": "a-00000007-5",
            "site": "site",
            "node": "a",
            "x": 2.0,
            "y": 2.0,
            "reading": pytest.approx(math.exp(-2.5)),
            "time": "2027-01-15T07:59:58.500Z",
            "received": "2027-01-15T08:00:00.000Z",
        }
    ]
    other = sqlite3.connect(tmp_path / "hushnet.db")
    assert other.execute("SELECT node, boot, seq FROM reports").fetchall() == [("a", 7, 5)]


def test_a_duplicate_is_acknowledged_but_not_stored_even_after_a_restart(tmp_path):
    first = coordinator_of(line_site(), tmp_path)
    alarms, acks = exchange(first, report("a"), report("a"))
    assert (len(alarms), len(acks)) == (1, 2)
    first.published(alarms[0]["id"])
    first.flush()
    first.store.close()
    second = coordinator_of(line_site(), tmp_path)
    assert exchange(second, report("a")) == ([], [Ack(7, 1)])
    exchange(second, report("a", boot=8))
    assert [row.boot for _, row in second.store.reports_after(0)] == [7, 8]


def test_an_alarm_that_the_broker_never_took_is_published_again():
    coordinator = coordinator_of(line_site())
    alarms, _ = exchange(coordinator, report("a"))
    coordinator.connected(NOW + 60)
    assert exchange(coordinator)[0] == alarms


@pytest.mark.parametrize(
    ("second", "later_s", "alarms"),
    [
        (report("b"), 1, 0),
        (report("b", age_ms=40_000), 40, 0),  # A late retry.
        (report("b"), 3, 1),
        (report("far"), 0, 1),
        (report("a", seq=2), 1, 1),
        (report("b", distance_m=0.1), 0, 1),  # Too loud to be the event that `a` sensed.
        (report("b", age_ms=None), 0, 1),
    ],
)
def test_reports_close_in_time_and_space_are_one_event(second, later_s, alarms):
    coordinator = coordinator_of(line_site())
    assert len(exchange(coordinator, report("a"))[0]) == 1
    assert len(exchange(coordinator, second, now=NOW + later_s)[0]) == alarms


@given(st.floats(0, 100), st.floats(-1.99, 1.99), st.floats(-60, 60))
def test_grouping_does_not_depend_on_where_or_when(start_s, later_s, shift_m):
    site = line_site()
    coordinator = coordinator_of(replace(site, nodes=replace(site.nodes, xy=site.nodes.xy + shift_m)))
    exchange(coordinator, report("a"), now=NOW + start_s)
    assert exchange(coordinator, report("b"), now=NOW + start_s + later_s)[0] == []


def test_on_a_recorded_site_near_means_sensing_together():
    recorded = EventTable(3, np.array([0, 2, 3]), np.array([0, 2, 1], np.int32), np.ones(3, np.float32))
    alarms, _ = exchange(
        coordinator_of(line_site(recorded=recorded)), report("a"), report("far"), report("b")
    )
    assert [alarm["node"] for alarm in alarms] == ["a", "b"]


@pytest.mark.parametrize(
    ("message", "counter"),
    [
        ((report("a")[0], b"\xc1"), "malformed"),
        ((report("a")[0], b""), "malformed"),
        ((report("a")[0], encode(Ack(1, 1))), "malformed"),
        ((report("a")[0], checkin("a")[1]), "malformed"),
        ((report("a")[0], bytes(251)), "oversized"),
        (report("stranger"), "unknown_node"),
    ],
)
def test_bad_messages_are_counted_and_dropped(message, counter):
    coordinator = coordinator_of(line_site())
    assert exchange(coordinator, message) == ([], [])
    assert {name: count for name, count in vars(coordinator.counters).items() if count} == {counter: 1}


@given(st.sampled_from([report("a"), checkin("a")]), st.integers(0, 12), st.binary(min_size=1, max_size=4))
def test_no_damage_to_a_message_stops_the_next(message, at, damage):
    topic, payload = message
    coordinator = coordinator_of(line_site())
    exchange(coordinator, (topic, payload[:at] + damage + payload[at + len(damage) :]))
    assert exchange(coordinator, report("far"))[1] == [Ack(7, 1)]


@pytest.mark.parametrize(("radius_m", "alarms"), [(0, 3), (3.9, 3), (4, 2), (88, 1)])
def test_a_group_radius_overrides_the_readings(radius_m, alarms):
    coordinator = coordinator_of(line_site(), group_radius_m=radius_m)
    assert len(exchange(coordinator, report("a"), report("b"), report("far"))[0]) == alarms


@given(st.lists(st.none() | st.tuples(st.integers(0, 15), st.integers(0, 3)), max_size=60))
def test_in_any_order_of_boots_repeats_and_writes_each_report_alarms_once(steps):
    coordinator, alarms = coordinator_of(line_site()), []
    for step in [*steps, None]:
        if step is None:
            alarms += exchange(coordinator)[0]
        else:
            coordinator.receive(*report("a", boot=step[0], seq=step[1]), NOW)
    stored = [(row.boot, row.seq) for _, row in coordinator.store.reports_after(0)]
    assert sorted(stored) == sorted(set(steps) - {None}) and len(alarms) == len(stored)


@given(st.text(), st.text(), st.floats(allow_nan=False, allow_infinity=False))
def test_any_name_stays_text_in_an_alarm(site, node, reading):
    row = ReportRow(node, 1, 2, None, NOW, reading, 0, 0, node + "-1")
    alarm = json.loads(make_alarm(site, line_site().nodes, 1, row).payload)
    wanted = [site, node, node + "-1", reading, 6.0, None]
    assert [alarm[key] for key in ("site", "node", "id", "reading", "x", "time")] == wanted
