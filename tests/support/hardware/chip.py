"""The simulated chip behind the fake hardware modules. Runs on MicroPython's unix port.

The test describes the outside in world.json. Every reset ends the process, so all that survives one is
flash (the working folder), RTC memory (the file rtc) and kept.json.
"""

import json
import select

import uos
import utime

POWER_ON, HARD, WATCHDOG, DEEP_SLEEP, SOFT = 1, 2, 3, 4, 5
RESET_EXIT = 75
POLL_MS = 50
FOLDER = uos.getenv("BOARD_HARDWARE")


def _load(name):
    with open(FOLDER + "/" + name) as file:
        return json.load(file)


_world = _load("world.json")
kept = _load("kept.json")
watchdog_ms = fed_ms = radio_since_ms = None
pin_handler = None
serial_in = open(0, "rb") if _world["serial"] else None  # noqa: SIM115
running_main = False


def world():
    return _world if _world["fast"] else _load("world.json")


def now_ms():
    """Since the test made the board. In a fast world only waits pass, and real time with the radio on."""
    if not _world["fast"]:
        return _real_ms() - _world["epoch_ms"]
    return kept["skipped_ms"] + (_real_ms() - radio_since_ms if radio_since_ms else 0)


def _real_ms():
    return utime.time_ns() // 1000000


def switch_radio(on):
    global radio_since_ms
    kept["skipped_ms"] = now_ms()
    radio_since_ms = _real_ms() if on else None


kept["skipped_ms"] += 400  # A stock image takes this long to reach main.py.
started_ms = now_ms()


def log(what, value=None):
    with open(FOLDER + "/log", "a") as file:
        file.write(json.dumps([now_ms(), what, value]) + "\n")


def reset(cause, exit_code=RESET_EXIT):
    switch_radio(False)
    kept["cause"] = cause
    if cause == POWER_ON:
        kept["date_offset_ms"] = -now_ms()
        open(FOLDER + "/rtc", "wb").close()
    with open(FOLDER + "/kept.json", "w") as file:
        json.dump(kept, file)
    raise SystemExit(exit_code)


def is_during(trouble):
    at_ms = now_ms()
    return any(start_ms <= at_ms < end_ms for start_ms, end_ms in world().get(trouble, ()))


def sensor_mv():
    outside, at_ms = world(), now_ms()
    if outside["repeat_ms"]:
        at_ms %= outside["repeat_ms"]
    for start_ms, end_ms, mv in outside["pulses"]:
        if start_ms <= at_ms < end_ms:
            return mv
    return outside["rest_mv"]


def comparator():
    return sensor_mv() >= _world["comparator_mv"]


def _first_edge_ms(after_ms, until_ms):
    edges = [
        at for at, _, mv in world()["pulses"] if after_ms < at <= until_ms and mv >= _world["comparator_mv"]
    ]
    return min(edges) if edges else None


def serial_waiting():
    poller = select.poll()
    poller.register(serial_in, select.POLLIN)
    return bool(poller.poll(0))


def check_watchdog():
    if watchdog_ms is not None and now_ms() - fed_ms > watchdog_ms:
        reset(WATCHDOG)


def pass_time(wait_ms, asleep=False, pin_wakes=False):
    """Returns True if the wake pin ended the wait."""
    at_ms = now_ms()
    until_ms = at_ms + wait_ms
    if pin_wakes and comparator():
        return True
    while at_ms < until_ms:
        if _world["fast"]:
            edge_ms = _first_edge_ms(at_ms, until_ms) if pin_wakes else None
            kept["skipped_ms"] += min(edge_ms or until_ms, max(at_ms, _world["stop_ms"])) - at_ms
            if now_ms() >= _world["stop_ms"]:
                reset(HARD, 0)
        else:
            utime.sleep_ms(min(until_ms - at_ms, POLL_MS))
        before_ms, at_ms = at_ms, now_ms()
        has_edge = _first_edge_ms(before_ms, at_ms) is not None
        if pin_wakes and (has_edge or comparator()):
            return True
        if has_edge and pin_handler and not asleep:
            pin_handler(None)
        # A sleeping chip loses what comes in.
        while serial_in and running_main and serial_waiting():
            if serial_in.read(1) == b"\x03" and not asleep:
                raise KeyboardInterrupt
    return False
