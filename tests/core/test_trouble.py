"""A full disk, a flooding node, a clock that is set, and add-ons that fail."""

import json
import sqlite3

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.coordinator.core import unsaved
from hushnet.coordinator.core.limiter import BURST_S, Limiter
from hushnet.protocol.messages import Ack, CheckIn, decode, encode
from support.sites import NOW, checkin, coordinator_of, line_site, plan_of, report

YEAR_S = 365 * 86400


def exchange(coordinator, *messages, now=NOW):
    """The ids of the alarms, and the ACKs."""
    for topic, payload in messages:
        coordinator.receive(topic, payload, now)
    sent = coordinator.flush()
    alarms = [json.loads(message.payload)["id"] for message in sent if message.alarm]
    return alarms, [decode(message.payload) for message in sent if message.topic.endswith("/ack")]


def configs(coordinator):
    return {m.topic.split("/")[3]: m.payload for m in coordinator.flush() if m.topic.endswith("/config")}


def writable(coordinator, yes):
    coordinator.store.db.execute(f"PRAGMA query_only = {not yes}")
    coordinator.tick(NOW)


def test_a_full_disk_stops_acks_but_not_alarms(tmp_path):
    coordinator = coordinator_of(line_site(), tmp_path)
    coordinator.store.db.execute("PRAGMA max_page_count = 1")
    burst = [report("a", seq) for seq in range(1, 100)]
    alarms, acks = exchange(coordinator, *burst)
    assert (len(alarms), acks, coordinator.store.reports_after(0)) == (99, [], [])
    assert "disk is full" in coordinator.store_error
    assert exchange(coordinator, *burst) == ([], [])
    coordinator.store.db.execute("PRAGMA max_page_count = 100000")
    coordinator.tick(NOW)
    again, acks = exchange(coordinator, *burst)
    assert (again, len(acks), coordinator.store_error) == ([], 99, None)
    assert [row.alarm for _, row in coordinator.store.reports_after(0)] == alarms


def test_an_alarm_survives_a_failed_disk_and_a_lost_broker_at_once():
    coordinator = coordinator_of(line_site())
    writable(coordinator, False)
    alarms, _ = exchange(coordinator, report("a"))
    coordinator.connected(NOW + 5)
    assert exchange(coordinator) == (alarms, []) and alarms


def test_what_is_held_for_a_failed_disk_is_bounded_and_comes_again_from_the_nodes(monkeypatch):
    monkeypatch.setattr(unsaved, "MAX_HELD_REPORTS", 10)
    coordinator = coordinator_of(line_site())
    writable(coordinator, False)
    burst = [report("a", seq) for seq in range(11)]
    alarms, _ = exchange(coordinator, *burst)
    writable(coordinator, True)
    assert exchange(coordinator) == ([], []) and coordinator.store.reports_after(0) == []
    again, acks = exchange(coordinator, *burst)
    assert again == alarms and len(acks) == 11


def test_a_failed_disk_holds_a_new_plan_back_but_not_the_stored_one():
    coordinator = coordinator_of(line_site())
    coordinator.apply(plan_of(coordinator.site, 0.5), "first", NOW)
    first = configs(coordinator)
    writable(coordinator, False)
    exchange(coordinator, report("a"))
    coordinator.connected(NOW)
    assert configs(coordinator) == first
    coordinator.apply(plan_of(coordinator.site, 0.25), "second", NOW)
    assert configs(coordinator) == {}
    writable(coordinator, True)
    assert [decode(config).threshold for config in configs(coordinator).values()] == [0.25] * 3


def test_a_database_that_cannot_be_read_hides_no_alarm():
    coordinator = coordinator_of(line_site())
    exchange(coordinator, report("far"))
    coordinator.store.db.set_authorizer(lambda *_: sqlite3.SQLITE_DENY)
    coordinator.connected(NOW)
    assert exchange(coordinator, report("far"), report("a")) == (["far-00000007-1", "a-00000007-1"], [])
    coordinator.store.db.set_authorizer(None)
    coordinator.tick(NOW)
    assert exchange(coordinator, report("a"))[1] == [Ack(7, 1)]
    assert [row.node for _, row in coordinator.store.reports_after(0)] == ["far", "a"]


def test_a_flood_is_limited_and_what_it_held_back_gets_through_later():
    coordinator = coordinator_of(line_site())
    _, acks = exchange(coordinator, *[report("a", seq) for seq in range(1000)], report("far", 5000))
    assert len(acks) == pytest.approx(301, abs=1) and acks[-1] == Ack(7, 5000)
    assert coordinator.counters.limited == 1001 - len(acks)
    assert exchange(coordinator, report("a", 999), now=NOW + 1) == (["a-00000007-999"], [Ack(7, 999)])


@pytest.mark.parametrize("stuck_on", [report("a", 1), checkin("a"), (report("a")[0], b"junk")])
def test_a_node_that_floods_still_raises_its_own_alarm(stuck_on):
    coordinator = coordinator_of(line_site())
    assert len(exchange(coordinator, *[stuck_on] * 1000)[1]) <= 301
    assert exchange(coordinator, report("a", 2)) == (["a-00000007-2"], [Ack(7, 2)])


@given(st.lists(st.floats(0, 3), max_size=200), st.floats(-YEAR_S, YEAR_S))
def test_the_limiter_keeps_its_rate_and_recovers_from_any_step_of_the_clock(gaps_s, step_s):
    limiter, now, admitted = Limiter(0.5), NOW, 0
    for gap_s in gaps_s:
        now += gap_s
        admitted += sum(limiter.admits("a", now) for _ in range(10))
    assert min(10 * len(gaps_s), 29) <= admitted <= 0.5 * (BURST_S + now - NOW) + 1
    assert limiter.admits("a", now + step_s) or limiter.admits("a", now + step_s + 2.1)


def test_a_reading_below_the_floor_swallows_no_other_alarm():
    coordinator = coordinator_of(line_site())
    noise, real = report("a", distance_m=500), report("b", distance_m=0.5)
    assert len(exchange(coordinator, noise, real)[0]) == 2


@pytest.mark.parametrize("step_s", [YEAR_S, -YEAR_S])
def test_setting_the_clock_neither_kills_a_node_nor_hides_its_death(step_s):
    coordinator = coordinator_of(line_site())
    coordinator.apply(plan_of(coordinator.site, 0.5), "first", NOW)
    exchange(coordinator, checkin("a"))
    coordinator.clock_stepped(step_s)
    states = []
    for hours in (3, 4):
        coordinator.tick(NOW + step_s + hours * 3600)
        states.append(coordinator.roster.members[0].state)
    assert states == ["alive", "dead"]


def test_a_clock_set_back_makes_no_new_event_an_old_one():
    coordinator = coordinator_of(line_site())
    exchange(coordinator, report("a"))
    coordinator.clock_stepped(-60)
    assert exchange(coordinator, report("b"))[0] == ["b-00000007-1"]


@pytest.mark.parametrize("now", [0.0, 5e9])
def test_a_wildly_wrong_clock_stops_nothing(now):
    coordinator = coordinator_of(line_site())
    coordinator.apply(plan_of(coordinator.site, 0.5), "first", now)
    assert len(configs(coordinator)) == 3
    assert exchange(coordinator, report("a", age_ms=2**32 - 1), now=now) == (["a-00000007-1"], [Ack(7, 1)])


def test_dropped_reports_add_up_over_boots_and_restarts(tmp_path, caplog):
    def tell(coordinator, *counts):
        for boot, dropped in counts:
            message = CheckIn(boot, 1, 0, 0, None, 2, dropped, 0, None, b"")
            exchange(coordinator, (checkin("a")[0], encode(message)))
        return coordinator.roster.members[0].dropped_reports

    first = coordinator_of(line_site(), tmp_path)
    assert tell(first, (1, 2), (1, 5), (2, 0), (2, 1), (1, 5)) == first.counters.dropped_reports == 6
    first.store.close()
    assert tell(coordinator_of(line_site(), tmp_path), (2, 1), (2, 3)) == 8
    assert "lost 2 reports to a full outbox (8 in all)" in caplog.text
    assert caplog.text.count("weak cell") == 1


def test_the_retained_config_of_a_removed_node_is_cleared():
    first = coordinator_of(line_site())
    first.store.db.execute("INSERT INTO nodes VALUES ('gone', '{}')")
    second = type(first)(first.site, first.settings, first.store)
    second.connected(NOW)
    assert configs(second) == {"gone": b""}


def test_a_handler_that_fails_stops_neither_the_next_nor_an_alarm():
    coordinator, heard = coordinator_of(line_site()), []
    coordinator.listen("extra", lambda *_: 1 / 0)
    coordinator.listen("extra", lambda *given: heard.append(given))
    assert exchange(coordinator, ("extra", b"x"), report("a"))[0] == ["a-00000007-1"]
    assert heard == [(b"x", NOW)] and coordinator.subscriptions.count("extra") == 1
