"""Keeps the state in RTC memory and flash, and brings it back after a reset."""

import os

import machine

from hushnet.node.board.clock import Clock, advance_date, date_ms
from hushnet.node.board.settings import Settings
from hushnet.node.compat import const
from hushnet.node.health import Health
from hushnet.node.logic import Node
from hushnet.node.state import JOURNAL_SIZE, OUTBOX_SIZE, State
from hushnet.protocol.messages import MAX_CHECKIN_S, STORAGE_FAULT, WEAK_CELL
from hushnet.protocol.topics import client_id

_STATE_FILE = const("hushnet.state")
LONGEST_GAP_MS = 2000 * MAX_CHECKIN_S  # No sleep is this long, so someone has set the date.
_BROWNOUTS = const(2)  # One unfinished start may be a hand fumbling with the battery.


def _random_boot() -> int:
    return int.from_bytes(os.urandom(4), "little")


def _new_state(settings: Settings) -> State:
    node = Node(
        _random_boot(), settings.floor, settings.hysteresis, settings.holdoff_ms, OUTBOX_SIZE, JOURNAL_SIZE
    )
    health = Health(settings.min_reading, 1000 * settings.stuck_s, 1000 * settings.flat_s)
    return State(client_id(settings.site, settings.node), node, health)


def _stored() -> bytes:
    try:
        with open(_STATE_FILE, "rb") as file:
            return bytes(file.read())
    except OSError:
        return b""


class Storage:
    def __init__(self, settings: Settings) -> None:
        powered_on = machine.reset_cause() == machine.PWRON_RESET
        self.state = state = _new_state(settings)
        # A brownout may spare RTC memory, but not the time that it counts from.
        if not powered_on and state.from_rtc(machine.RTC().memory()):
            gap_ms = date_ms() - state.saved_date_ms
            if 0 <= gap_ms <= LONGEST_GAP_MS:
                self.clock = Clock(state.saved_ms + gap_ms)
                return
            self.state = state = _new_state(settings)
        advance_date(settings.date)
        self.clock = Clock()
        state.from_flash(_stored())
        if powered_on and state.pacing.restarts >= _BROWNOUTS:
            state.node.flag(WEAK_CELL, 0)
        state.pacing.powered_on()
        if not self.save():
            # The next power-on would count to the same id, and its alarms would be taken for repeats.
            state.node.boot = _random_boot()
            self.save_rtc()

    def save_rtc(self) -> None:
        self.state.saved_ms, self.state.saved_date_ms = self.clock.now_ms(), date_ms()
        machine.RTC().memory(self.state.to_rtc())

    def save(self) -> bool:
        """To RTC memory, and to flash if its part has changed. False if flash can't be written."""
        # RTC memory first: it must never be behind flash, or a watchdog reset would reuse a number.
        self.save_rtc()
        data = self.state.to_flash()
        try:
            if data != _stored():
                with open(_STATE_FILE + ".new", "wb") as file:
                    file.write(data)
                os.rename(_STATE_FILE + ".new", _STATE_FILE)  # Atomic on littlefs.
                self.state.node.unflag(STORAGE_FAULT, self.clock.now_ms())
        except OSError:
            self.state.node.flag(STORAGE_FAULT, self.clock.now_ms())
            return False
        return True
