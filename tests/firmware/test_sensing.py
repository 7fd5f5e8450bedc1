"""Sensors, sleep and the way back to the REPL, with the bundle on MicroPython."""

import pytest

from hushnet.protocol.journal import ACKNOWLEDGED, SENT, unpack_page
from hushnet.protocol.messages import SENSOR_FAULT
from support.board import DEEP_SLEEP, WATCHDOG
from support.board_broker import config

MINUTE_MS = 60_000
HOUR_MS = 60 * MINUTE_MS
PULSES = [[20_000, 26_000, 900], [40_000, 46_000, 1500]]


def journal(broker):
    return [entry[2:] for checkin in broker.checkins for entry in unpack_page(checkin.page)]


@pytest.mark.parametrize(
    ("keys", "world"),
    [
        ({"sleep": "light"}, {}),
        ({"sleep": "none"}, {}),
        ({"sleep": "deep", "sample_ms": 4000}, {}),
        ({"sleep": "light", "wake_pin": 4}, {}),
        ({"sleep": "deep", "wake_pin": 4, "wake_level": 0}, {"active_level": 0}),
        ({"sleep": "deep", "wake_pin": 4, "chip": "esp32c3", "adc_pin": 3}, {"has_ext0": False}),
    ],
)
def test_silent_below_the_threshold_and_one_report_above(node, broker, keys, world):
    broker.config = config(1000.0, checkin_s=70)
    board = node(**keys).run_until(80_000, pulses=PULSES, **world)
    assert [report.reading for report in broker.reports] == [1500]
    assert journal(broker) == [(900, 0), (1500, SENT | ACKNOWLEDGED)]
    assert [at_ms // 10_000 for at_ms in board.times("radio on")] in ([0, 4, 6], [0, 4, 7])
    assert len({message.boot for message in broker.messages}) == 1
    assert (DEEP_SLEEP in board.values("start")) == (keys["sleep"] == "deep")


def test_time_runs_on_through_deep_sleep_that_a_pin_cuts_short(node, broker):
    node(sleep="auto", wake_pin=4).run_until(HOUR_MS + 5000, pulses=[[1_234_000, 1_236_000, 900]])
    checkin = broker.checkins[-1]
    [(_, age_ms, _, _)] = unpack_page(checkin.page)
    assert checkin.uptime_ms - age_ms == pytest.approx(1_234_000, abs=3000)


def test_ticks_wrap_in_a_long_life_without_a_reset(node, broker):
    broker.config = config(checkin_s=86400)
    day_ms = 24 * HOUR_MS
    board = node(wake_pin=4, sample_ms=day_ms)
    board.run_until(14 * day_ms, pulses=[[13 * day_ms, 13 * day_ms + 900, 1500]])
    assert len(board.times("start")) == len(broker.reports) == 1
    assert broker.checkins[-1].uptime_ms > 13 * day_ms > 2**30


def test_calibration_is_piecewise_and_goes_on_past_its_ends(node, broker):
    broker.config = config(1.0)
    pulses = [[10_000 * at, 10_000 * at + 1000, mv] for at, mv in enumerate([400, 750, 1500, 2400], 1)]
    node(calibration=[[1000, 60], [500, 40], [2000, 80]], floor=30).run_until(50_000, pulses=pulses)
    assert [report.reading for report in broker.reports] == [36, 50, 70, 88]


def test_a_digital_pulse_that_is_over_before_the_chip_starts_is_an_alarm(node, broker):
    broker.config = config(1.0)
    node(adc_pin=None, floor=None, wake_pin=4, sleep="deep").run_until(
        40_000, pulses=[[30_000, 30_001, 3300]]
    )
    assert [report.reading for report in broker.reports] == [1]


def test_a_faded_signal_counts_as_the_floor_that_the_comparator_saw(node, broker):
    node(wake_pin=4, sleep="deep").run_until(HOUR_MS + 5000, pulses=[[30_000, 30_001, 3000]])
    assert journal(broker) == [(200, 0)]


def test_a_pin_that_stays_active_does_not_keep_the_chip_awake(node, broker):
    board = node(wake_pin=4, sample_ms=1000)
    board.run_until(MINUTE_MS, pulses=[[10_000, HOUR_MS, 1500]], log_every_naps=1)
    assert 40 < len(board.times("heap")) < 60
    assert len(broker.reports) == 1


def own_sensor(node, board, source, **keys):
    (board.folder / "mine.py").write_text(source)
    return node(adc_pin=None, sensor_file="mine.py", **keys)


def test_the_users_own_read_function(node, board, broker):
    source = "import chip\ndef read():\n    return 1234 if chip.comparator() else None\n"
    own_sensor(node, board, source).run_until(30_000, pulses=PULSES)
    assert [report.reading for report in broker.reports] == [1234]
    assert not any(checkin.faults for checkin in broker.checkins)


@pytest.mark.parametrize(
    "source",
    [
        "def read():\n    raise OSError(19)\n",
        "def read():\n    return 'loud'\n",
        "def read():\n    return float('nan')\n",
        "import no_such_driver\n",
        "def raed():\n    pass\n",
    ],
)
def test_a_read_function_that_fails_is_reported(node, board, broker, source):
    own_sensor(node, board, source).run_until(20_000)
    assert broker.checkins[-1].faults == SENSOR_FAULT
    assert (broker.reports, len(board.times("radio on"))) == ([], 1)


def test_a_read_function_that_hangs_is_reset_and_reported(node, board, broker):
    source = "import time\ndef read():\n    while True:\n        time.sleep_ms(1000)\n"
    own_sensor(node, board, source).run_until(3 * MINUTE_MS)
    assert board.values("start").count(WATCHDOG) >= 3
    assert broker.checkins[-1].faults == SENSOR_FAULT
    assert len(board.times("radio on")) == 1


@pytest.mark.parametrize(
    ("keys", "world"),
    [
        ({}, {"adc_broken": [[MINUTE_MS, 5 * MINUTE_MS]]}),
        ({"min_reading": 50}, {"pulses": [[MINUTE_MS, 5 * MINUTE_MS, 0]]}),
        ({"stuck_s": 120}, {"pulses": [[MINUTE_MS, 5 * MINUTE_MS, 500]]}),
    ],
)
def test_a_broken_sensor_is_reported_at_once_and_so_is_its_recovery_later(node, broker, keys, world):
    node(sample_ms=5000, **keys).run_until(HOUR_MS + 6 * MINUTE_MS, **world)
    *_, healthy, broken, recovered = broker.checkins
    assert [healthy.faults, broken.faults, recovered.faults] == [0, SENSOR_FAULT, 0]
    assert broken.uptime_ms < 4 * MINUTE_MS


def test_a_grounded_repl_pin_leaves_the_board_at_the_repl(node):
    board = node(repl_pin=13).run_until(MINUTE_MS, grounded=[13])
    assert board.times("repl")
    assert not board.times("watchdog") + board.times("radio on")


@pytest.mark.parametrize("text", ["", "[]", '{"version": 2}'])
def test_unreadable_settings_leave_the_board_at_the_repl(node, text):
    board = node()
    (board.flash / "hushnet.json").write_text(text)
    assert "run `hushnet flash`" in board.run_until(MINUTE_MS).console()


def test_a_crash_restarts_the_board(node):
    board = node()
    (board.flash / "lib/hushnet/node/board/exchange.mpy").unlink()
    board.run_until(MINUTE_MS, may_crash=True)
    assert "ImportError" in board.console()
    assert DEEP_SLEEP in board.values("start")
    assert not board.times("repl")
