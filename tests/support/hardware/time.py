"""The ESP32's clocks: ticks that restart at reset and wrap at 2**30, and a date that starts in 2000."""

import chip
import utime

_PERIOD = 1 << 30
_FIRST_TICK = chip.world()["first_tick"]
EPOCH_S = 946684800


def ticks_ms():
    return (chip.now_ms() - chip.started_ms + _FIRST_TICK) % _PERIOD


def ticks_diff(later, earlier):
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def time_ns():
    return (chip.now_ms() + chip.kept["date_offset_ms"]) * 1000000


def gmtime():
    return utime.gmtime(time_ns() // 1000000000 + EPOCH_S)[:8]


def sleep_ms(wait_ms):
    chip.pass_time(wait_ms)
    chip.check_watchdog()
