"""What survives a lost or failing supply, and what that costs in flash writes."""

import json
from itertools import pairwise

import pytest

from hushnet.protocol.messages import STORAGE_FAULT, WEAK_CELL
from support.board import FOREVER, POWER_ON
from support.board_broker import config

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
ALARM = [20_000, 21_000, 1500]


def boots(broker):
    return list(dict.fromkeys(checkin.boot for checkin in broker.checkins))


def test_config_and_an_unacknowledged_alarm_survive(node, broker):
    board = node().run_until(30_000, pulses=[ALARM], wifi_down=[[10_000, MINUTE_MS]])
    board.lose_power()
    board.run_until(5 * MINUTE_MS, pulses=[[40_000, 41_000, 900]])
    first, second = boots(broker)
    assert [(report.boot, report.age_ms, report.reading) for report in broker.reports] == [
        (first, None, 1500)
    ]
    assert second == (first + 1) % 2**32


def test_an_acknowledged_alarm_does_not_come_back(node, broker):
    board = node().run_until(30_000, pulses=[ALARM])
    board.lose_power()
    board.run_until(MINUTE_MS)
    assert (len(broker.reports), len(boots(broker))) == (1, 2)


def test_brownouts_at_wifi_start_are_backed_off_from_and_lose_no_alarm(node, broker):
    board = node(sample_ms=1000).run_until(2 * HOUR_MS, pulses=[ALARM], brownouts=[[10_000, HOUR_MS]])
    rests = [later - earlier for earlier, later in pairwise(board.times("radio on")[1:])]
    assert board.values("start").count(POWER_ON) < 16
    assert rests[0] < 5000 and 890_000 < max(rests[:13]) < 910_000
    assert (broker.reports[0].boot, broker.reports[0].reading) == (boots(broker)[0], 1500)
    assert any(checkin.faults == WEAK_CELL for checkin in broker.checkins)


def test_a_lasting_alarm_does_not_defeat_the_brownout_rest(node):
    board = node(sample_ms=1000).run_until(HOUR_MS, rest_mv=1500, brownouts=FOREVER)
    assert len(board.times("radio on")) < 16


def test_an_overflow_is_reported_once_across_power_losses(node, broker):
    pulses = [[10_000 + 3000 * at, 11_000 + 3000 * at, 1500 + at] for at in range(20)]
    board = node().run_until(75_000, pulses=pulses, wifi_down=[[5000, 80_000]])
    for stop_ms in (2 * MINUTE_MS, 3 * MINUTE_MS):
        board.lose_power()
        board.run_until(stop_ms)
    assert [report.reading for report in broker.reports] == list(range(1504, 1520))
    assert list({checkin.boot: checkin.dropped_reports for checkin in broker.checkins}.values()) == [0, 4, 0]


def test_power_cut_in_a_write_leaves_the_state_before_it(node, broker):
    board = node(deadline_ms=1000)
    pulses = [ALARM, [30_000, 31_000, 1600]]
    world = {"wifi_down": [[10_000, 35_000]], "power_cut_in_write": [[30_000, 32_000]]}
    board.run_until(2 * MINUTE_MS, pulses=pulses, **world)
    assert board.values("start") == [POWER_ON, POWER_ON]
    assert [(report.reading, report.config_version) for report in broker.reports] == [(1500, 1)]


def test_flash_is_written_for_alarms_and_config_only(node, broker):
    broker.config = config(checkin_s=600)
    quiet = [[MINUTE_MS * at, MINUTE_MS * at + 6000, 900] for at in range(1, 60)]
    board = node(sample_ms=5000).run_until(HOUR_MS, pulses=[[20_000, 26_000, 1500], *quiet])
    assert len(broker.checkins) > 6
    # Power-on, the config, the end of the first wake; then the alarm and its ACK.
    assert [at_ms // 20_000 for at_ms in board.times("flash write")] == [0, 0, 0, 1, 1]


def test_with_flash_full_alarms_go_out_and_boot_ids_still_differ(node, broker):
    board = node().run_until(10_000)
    for start_ms in (20_000, 40_000):
        board.lose_power()
        board.run_until(start_ms + 10_000, flash_full=FOREVER, pulses=[[start_ms, start_ms + 1000, 1500]])
    assert (len(broker.reports), len(boots(broker))) == (2, 3)
    assert broker.checkins[-1].faults == STORAGE_FAULT


@pytest.mark.parametrize("damage", ["memory", "date back", "date ahead"])
def test_doubtful_rtc_memory_falls_back_on_flash(node, broker, damage):
    board = node().run_until(30_000, pulses=[ALARM], wifi_down=[[10_000, 30_000]])
    path = board.folder / "kept.json"
    kept = json.loads(path.read_text())
    if damage == "memory":
        memory = (board.folder / "rtc").read_bytes()
        (board.folder / "rtc").write_bytes(memory[:10] + b"ZZ" + memory[12:])
    else:
        kept["date_offset_ms"] += 10**10 * (1 if damage == "date ahead" else -1)
    path.write_text(json.dumps(kept))
    board.run_until(MINUTE_MS)
    assert [(report.reading, report.age_ms) for report in broker.reports] == [(1500, None)]
    assert len(boots(broker)) == 2
