"""When the radio may be switched on again after it failed. One try costs as much as hours of sleep."""

from hushnet.node.compat import const
from hushnet.node.logic import Node
from hushnet.protocol.messages import WEAK_CELL

_FIRST_WAIT_MS = const(2000)
_NEW_ALARM_WAIT_MS = const(30000)  # The most that an outage delays the first try of a new alarm.
_ALARM_WAIT_MS = const(300000)  # The longest wait with an alarm in the outbox.
_CHECKIN_WAIT_MS = const(3600000)  # The longest with only a check-in to send.
_RESTART_WAIT_MS = const(900000)  # The longest rest for a cell that Wi-Fi keeps browning out.
_WEAK_CELL_DOUBLINGS = const(3)


def _doubled_ms(times: int, most_ms: int) -> int:
    return min(_FIRST_WAIT_MS << min(times, 12), most_ms)


class Pacing:
    def __init__(self) -> None:
        self.radio_on = 0
        self.failures = 0
        self.retry_ms = 0
        self.new_alarm_ms = 0
        self.restarts = 0  # Power-ons since the radio last ran to its end.

    def powered_on(self) -> None:
        """A brownout looks like any power-on, except that it comes again before the radio is done.

        A new alarm doesn't shorten this rest: a lasting one is new after every restart.
        """
        if self.restarts:
            self.retry_ms = self.new_alarm_ms = _doubled_ms(self.restarts - 1, _RESTART_WAIT_MS)
        self.restarts = min(self.restarts + 1, 255)

    def new_alarm(self) -> None:
        self.retry_ms = min(self.retry_ms, self.new_alarm_ms)

    def radio_off(self, node: Node, finished: bool, now_ms: int) -> None:
        self.radio_on = self.restarts = 0
        if finished:
            self.failures = self.retry_ms = self.new_alarm_ms = 0
            return
        doublings = self.failures + (_WEAK_CELL_DOUBLINGS if node.faults & WEAK_CELL else 0)
        self.failures += 1
        wait_ms = _doubled_ms(doublings, _ALARM_WAIT_MS if node.outbox.reports else _CHECKIN_WAIT_MS)
        wait_ms -= node.backoff.below(wait_ms // 2)  # Nodes cut off together must not return together.
        self.retry_ms = now_ms + wait_ms
        self.new_alarm_ms = now_ms + min(wait_ms, _NEW_ALARM_WAIT_MS)
