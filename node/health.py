"""Notices a broken sensor. Its readings still count: a wrong guess here must not hide an alarm."""

from hushnet.node.compat import const
from hushnet.node.logic import Node
from hushnet.protocol.messages import SENSOR_FAULT
from hushnet.protocol.readings import single

NAN = float("nan")
_RECOVERY_MS = const(600000)  # Each new fault costs a check-in, so a loose wire must count as one fault.


class Health:
    """Broken means unreadable, below `min_reading`, at the floor or above for `stuck_ms`, or exactly the
    same for `flat_ms`. A time of 0 turns its test off.
    """

    def __init__(self, min_reading: "float | None", stuck_ms: int, flat_ms: int) -> None:
        self.min_reading = min_reading
        self.stuck_ms = stuck_ms
        self.flat_ms = flat_ms
        self.last = NAN
        self.changed_ms = 0
        self.high_since_ms: int | None = None
        self.broken_ms = 0

    def watch(self, node: Node, reading: "float | None", now_ms: int) -> None:
        if self._is_broken(reading, node.floor, now_ms):
            self.broken_ms = now_ms
            node.flag(SENSOR_FAULT, now_ms)
        elif node.faults & SENSOR_FAULT and now_ms - self.broken_ms >= _RECOVERY_MS:
            node.unflag(SENSOR_FAULT, now_ms)

    def _is_broken(self, reading: "float | None", floor: float, now_ms: int) -> bool:
        if reading is None:
            self.high_since_ms, self.last = None, NAN
            return False
        reading = single(reading)
        if reading != self.last:
            self.last, self.changed_ms = reading, now_ms
        if reading != reading:
            return True
        if reading < floor:
            self.high_since_ms = None
        elif self.high_since_ms is None:
            self.high_since_ms = now_ms
        elif 0 < self.stuck_ms <= now_ms - self.high_since_ms:
            return True
        too_low = self.min_reading is not None and reading < self.min_reading
        return too_low or 0 < self.flat_ms <= now_ms - self.changed_ms
