"""Turns a stream of readings into events, so that one long event is one report."""

NOTHING = 0
STARTED = 1
CONTINUED = 2


class Detector:
    """An event starts at the floor and ends after a hold-off spent below floor - hysteresis.

    Once reported, it also ends when the reading comes back to the threshold after a hold-off below
    threshold - hysteresis. Otherwise a background just above the floor would hide every later alarm.
    """

    def __init__(self, hysteresis: float, holdoff_ms: int) -> None:
        self.hysteresis = hysteresis
        self.holdoff_ms = holdoff_ms
        self.started = False
        self.quiet_since_ms: int | None = None
        self.eased_since_ms: int | None = None

    def in_event(self, now_ms: int) -> bool:
        quiet_since_ms = self.quiet_since_ms
        return self.started and (quiet_since_ms is None or now_ms - quiet_since_ms < self.holdoff_ms)

    def quiet(self, now_ms: int) -> None:
        if self.quiet_since_ms is None:
            self.quiet_since_ms = now_ms
        if self.eased_since_ms is None:
            self.eased_since_ms = now_ms

    def update(self, reading: float, floor: float, reported_at: "float | None", now_ms: int) -> int:
        """`reported_at` is the threshold that the current event has passed, if it has."""
        if not self.in_event(now_ms):
            return self._start() if reading >= floor else NOTHING
        if reading < floor - self.hysteresis:
            self.quiet(now_ms)
            return NOTHING
        self.quiet_since_ms = None
        eased_since_ms = self.eased_since_ms
        if reported_at is not None and reading < reported_at - self.hysteresis:
            if eased_since_ms is None:
                self.eased_since_ms = now_ms
        elif reported_at is None or eased_since_ms is None or now_ms - eased_since_ms < self.holdoff_ms:
            self.eased_since_ms = None
        elif reading >= reported_at:
            return self._start()
        return CONTINUED if reading >= floor else NOTHING

    def _start(self) -> int:
        self.started = True
        self.quiet_since_ms = self.eased_since_ms = None
        return STARTED
