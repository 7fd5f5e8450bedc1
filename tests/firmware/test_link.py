"""The radio: deadlines, backoff and config, against a broker that misbehaves."""

import time
from itertools import pairwise

import msgpack
import pytest

from hushnet.protocol.messages import WEAK_CELL
from support.board import FOREVER, WATCHDOG
from support.board_broker import CONNECT, PUBLISH, SUBSCRIBE, config, publish_packet

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
ALARM = [20_000, 21_000, 1500]


def gaps(times):
    return [later - earlier for earlier, later in pairwise(times)]


@pytest.mark.parametrize(
    ("silent_from", "babble"),
    [
        (CONNECT, b""),
        (SUBSCRIBE, b""),
        (PUBLISH, b""),
        (CONNECT, publish_packet("hushnet/site/node/n1/config", config()) * 50),
        (PUBLISH, b"\xd0\x00" * 500),
        (PUBLISH, b"\x30\xff\xff\xff\x7f" + bytes(1000)),
    ],
    ids=["login", "subscription", "ack", "endless configs", "endless pings", "endless packet"],
)
def test_no_broker_holds_a_node_past_its_deadline(node, broker, silent_from, babble):
    broker.silent_from, broker.babble = silent_from, babble
    board = node(deadline_ms=1000).run_until(1400)
    [on_ms], [off_ms] = board.times("radio on"), board.times("radio off")
    assert 500 < off_ms - on_ms < 2000  # The margin is for a loaded machine; a held node never returns.
    assert "no answer before the deadline" in board.console()


def test_the_age_counts_the_join_and_the_join_is_no_retry(node, broker):
    node(sample_ms=100).run_until(40_000, pulses=[ALARM], join_ms=6000)
    [report] = broker.reports
    assert 6000 <= report.age_ms < 7500
    assert report.retries == 0


def test_the_radio_waits_for_the_slot(node, broker):
    broker.config = config(slot=5)
    board = node(sample_ms=100).run_until(40_000, pulses=[ALARM])
    assert 25_000 <= board.times("radio on")[1] < 26_500


def test_an_alarm_during_the_join_goes_out_in_the_same_wake(node, broker):
    board = node().run_until(40_000, pulses=[ALARM, [24_000, 25_000, 1600]], join_ms=6000)
    assert [report.reading for report in broker.reports] == [1500, 1600]
    assert len(board.times("radio on")) == 2


def test_a_pulse_while_the_radio_holds_the_cpu_is_latched(node, broker):
    broker.config = config(1.0)
    board = node(adc_pin=None, floor=None, wake_pin=4, holdoff_ms=0)
    board.run_until(20_000, pulses=[[5000, 5005, 3300]], radio_blocks_ms=10_000)
    assert len(broker.reports) == 1


def test_an_outage_is_backed_off_from_and_a_new_alarm_brings_the_old_one_along(node, broker):
    board = node(sample_ms=1000, deadline_ms=2000)
    board.run_until(HOUR_MS, pulses=[ALARM], wifi_down=[[10_000, HOUR_MS]])
    waits = gaps(board.times("radio on")[1:])
    assert waits[0] < 5000
    assert all(150_000 <= wait <= 304_000 for wait in waits[8:])
    assert len(waits) > 15
    assert broker.reports == []
    assert len(board.times("start")) == 1 + len(board.times("radio on")[1:]) // 5

    board.run_until(HOUR_MS + 40_000, pulses=[[HOUR_MS + 2000, HOUR_MS + 5000, 1600]])
    assert [report.reading for report in broker.reports] == [1500, 1600]
    assert broker.reports[0].age_ms == pytest.approx(HOUR_MS, abs=40_000)


def test_with_no_alarm_waiting_an_outage_costs_about_a_try_an_hour(node):
    board = node(sample_ms=20_000, deadline_ms=1000).run_until(12 * HOUR_MS, wifi_down=FOREVER)
    assert all(HOUR_MS / 2 <= wait <= HOUR_MS + 5000 for wait in gaps(board.times("radio on"))[11:])
    assert len(board.times("radio on")) > 20


def test_a_report_cut_off_before_its_ack_comes_again_as_the_same_report(node, broker):
    board = node().run_until(10_000)
    broker.hang_ups = 2
    board.run_until(MINUTE_MS, pulses=[ALARM])
    assert [report.retries for report in broker.reports] == [0, 1, 2]
    assert len({(report.boot, report.seq) for report in broker.reports}) == 1


@pytest.mark.parametrize(("delay_s", "trickles"), [(-1, False), (0, True), (0.4, False)])
def test_a_new_config_is_taken_and_echoed_in_the_wake_of_a_report(node, broker, delay_s, trickles):
    board = node().run_until(10_000)
    broker.config, broker.config_delay_s, broker.trickles = config(2000.0, version=2), delay_s, trickles
    board.run_until(MINUTE_MS, pulses=[ALARM, [40_000, 41_000, 1500]])
    assert broker.checkins[-1].config_version == 2
    assert (len(broker.reports), len(board.times("radio on"))) == (1, 2)


@pytest.mark.parametrize(
    "bad",
    [b"", b"{}", msgpack.packb([1, 3, 2, float("nan"), None, 0, 50, 60]), bytes(200_000)],
    ids=["empty", "json", "nan", "huge"],
)
def test_a_bad_config_is_refused_and_alarms_still_go_out(node, broker, bad):
    board = node().run_until(10_000)
    broker.config = bad
    board.run_until(MINUTE_MS, pulses=[ALARM, [40_000, 41_000, 900]])
    assert {(report.reading, report.config_version) for report in broker.reports} == {(1500, 1)}
    assert len(board.times("radio on")) == 2


def test_with_no_config_everything_above_the_floor_is_reported(node, broker):
    broker.config = None
    node(deadline_ms=1000).run_until(MINUTE_MS, pulses=[[20_000, 21_000, 200], [30_000, 31_000, 199]])
    assert [(report.reading, report.retries) for report in broker.reports] == [(200, 0)]


def test_what_the_board_tells_the_wifi_driver_and_the_broker(node, broker):
    keys = {"ip": "10.1.2.3/16", "router": "10.1.0.1", "wifi_power_dbm": 8.5, "battery_pin": 35}
    board = node(username="é", password="pässword", **keys).run_until(5000)
    addresses = ["10.1.2.3", "255.255.0.0", "10.1.0.1", "10.1.0.1"]
    assert board.values("join") == [{"reconnects": 3, "txpower": 8.5, "ifconfig": addresses}]
    login = b"\x00\x0fhushnet:site:n1\x00\x02\xc3\xa9\x00\x09p\xc3\xa4ssword"
    assert broker.connects == [b"\x00\x04MQTT\x04\xc2\x00\x14" + login]
    assert (broker.checkins[-1].battery_mv, broker.checkins[-1].faults) == (3900, 0)
    assert board.values("radio on")[0] >= time.gmtime().tm_year - 1  # The date that certificates need.


def test_a_refused_login_is_explained_without_the_password(node, broker):
    broker.login_code = 5
    console = node(username="n1", password="mqtt-secret").run_until(1000).console()
    assert "refused the login" in console
    assert "secret" not in console


def test_a_low_cell_is_reported_and_tries_less_often(node, broker):
    board = node(battery_pin=35, deadline_ms=1000)
    board.run_until(MINUTE_MS, battery_mv=3300, pulses=[ALARM], wifi_down=[[10_000, MINUTE_MS]])
    assert broker.checkins[-1].faults == WEAK_CELL
    assert gaps(board.times("radio on"))[1] > 8000


def test_the_watchdog_ends_a_hung_radio_and_the_alarm_keeps_its_age(node, broker):
    board = node().run_until(10_000)
    board.run_until(55_000, pulses=[ALARM], radio_blocks_ms=31_000)
    assert board.values("start")[-1] == WATCHDOG
    board.run_until(2 * MINUTE_MS, radio_blocks_ms=0)
    assert [report.age_ms > 31_000 for report in broker.reports] == [True]
