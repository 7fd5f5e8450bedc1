"""As much of the ESP32's `machine` as the firmware uses."""

import gc
import random
import time

import chip
import esp32
import utime

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET = chip.POWER_ON, chip.HARD, chip.WATCHDOG, chip.DEEP_SLEEP
PIN_WAKE, TIMER_WAKE = 2, 4
BATTERY_PIN = 35

_cause = chip.kept["cause"]
_naps = 0
random.seed(1)


def reset_cause():
    return _cause


def wake_reason():
    return chip.kept["wake"]


def unique_id():
    return chip.world()["board_id"].encode()


def reset():
    chip.reset(chip.HARD)


def _sleep(wait_ms):
    assert type(wait_ms) is int and wait_ms > 0
    if chip.radio_since_ms:
        chip.log("slept with the radio on")
    chip.kept["wake"] = PIN_WAKE if chip.pass_time(wait_ms, True, esp32.armed) else TIMER_WAKE


def lightsleep(wait_ms):
    global _naps
    _sleep(wait_ms)
    chip.check_watchdog()
    _naps += 1
    every = chip.world()["log_every_naps"]
    if every and _naps % every == 0:
        gc.collect()
        chip.log("heap", gc.mem_alloc())


def deepsleep(wait_ms):
    chip.log("deep sleep", wait_ms)
    _sleep(wait_ms)
    chip.reset(chip.DEEP_SLEEP)


class WDT:
    def __init__(self, timeout):
        chip.watchdog_ms, chip.fed_ms = timeout, chip.now_ms()
        chip.log("watchdog", timeout)

    def feed(self):
        chip.check_watchdog()
        chip.fed_ms = chip.now_ms()


class RTC:
    def memory(self, data=None):
        if data is not None and len(data) > 2048:
            raise ValueError("buffer too long")
        # Length first, since emptying a file before each write is slow.
        with open(chip.FOLDER + "/rtc", "r+b") as file:
            if data is None:
                return file.read(int.from_bytes(file.read(2), "big"))
            file.write(len(data).to_bytes(2, "big"))
            file.write(data)

    def datetime(self, date):
        year, month, day, _, hour, minute, second, _ = date
        date_s = utime.mktime((year, month, day, hour, minute, second, 0, 0, 0)) - time.EPOCH_S
        chip.kept["date_offset_ms"] = 1000 * date_s - chip.now_ms()


class Pin:
    IN, PULL_UP, IRQ_RISING, IRQ_FALLING = 1, 2, 1, 2

    def __init__(self, number, mode=None, pull=None):
        self.number, self.pull = number, pull

    def value(self):
        outside = chip.world()
        if self.pull == Pin.PULL_UP:
            return int(self.number not in outside["grounded"])
        return int(chip.comparator() == bool(outside["active_level"]))

    def irq(self, handler, trigger):
        assert trigger == (Pin.IRQ_RISING if chip.world()["active_level"] else Pin.IRQ_FALLING)
        chip.pin_handler = handler


class ADC:
    ATTN_11DB = 3

    def __init__(self, pin, atten):
        self.number, self.mv = pin.number, None

    def read_uv(self):
        outside = chip.world()
        if self.number == BATTERY_PIN:
            return outside["battery_mv"] * 500
        if chip.is_during("adc_broken"):
            raise OSError(116)
        mv = chip.sensor_mv()
        if mv != self.mv and not outside["fast"]:
            self.mv = mv
            chip.log("sampled", mv)
        return int(1000 * (mv + random.uniform(-1, 1) * outside["noise_mv"]))
