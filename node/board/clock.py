"""The node's time, in milliseconds that never wrap, and the board's date."""

import time

import machine


class Clock:
    """Adds up ticks, so it must be read once in half their 12-day period; a nap is far shorter.

    Ticks restart after deep sleep. The date runs on, and gives the next Clock its start.
    """

    def __init__(self, start_ms: int = 0) -> None:
        self.total_ms = start_ms
        self.ticks = time.ticks_ms()

    def now_ms(self) -> int:
        ticks = time.ticks_ms()
        self.total_ms += time.ticks_diff(ticks, self.ticks)
        self.ticks = ticks
        return self.total_ms


def date_ms() -> int:
    """Only differences mean anything: the epoch differs between ports."""
    return time.time_ns() // 1000000


def advance_date(date: "list[int]") -> None:
    """A board powers on in the year 2000, when no certificate is valid. It can't be before its flashing."""
    if list(time.gmtime())[:6] < date:
        year, month, day, hour, minute, second = date
        machine.RTC().datetime((year, month, day, 0, hour, minute, second, 0))
