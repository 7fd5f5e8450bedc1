"""The charge that each emulated node has used."""

from collections.abc import Iterable

from hushnet.coordinator.model.battery import DAY_S, MC_PER_MAH, daily_charge, find_board
from hushnet.coordinator.settings import Settings
from hushnet.emulator.radio import Frame
from hushnet.protocol.messages import CheckIn

# Another round trip on a link that is already up: about 50 ms with the receiver on.
FURTHER_PAGE_MC = 5.0


class Batteries:
    """Sleep and sampling cost what the board's profile says. So does each try of a report, each check-in,
    and the check-in that confirms a pushed config. The voltage falls in a straight line from full to empty.
    """

    def __init__(self, capacity_mah: float, settings: Settings, node_count: int) -> None:
        self._board = find_board(settings.board)
        quiet_day = daily_charge(self._board, settings.sample_ms, settings.checkin_s)
        self._idle_mc_per_ms = (quiet_day.sleep + quiet_day.sampling) / (1000 * DAY_S)
        self._pin_wake_mc = 0.0 if settings.sample_ms else self._board.wake_mc
        self._capacity_mc = capacity_mah * MC_PER_MAH
        self._empty_mv, self._full_mv = settings.battery_empty_mv, settings.battery_full_mv
        self._used_mc = [0.0] * node_count
        self._last_checkin: list[tuple[int, int] | None] = [None] * node_count
        self.first_empty_ms: int | None = None

    def sensed(self, nodes: Iterable[int]) -> None:
        if self._pin_wake_mc:
            for node in nodes:
                self._used_mc[node] += self._pin_wake_mc

    def sent(self, frame: Frame, now_ms: int) -> None:
        node, message = frame
        if not isinstance(message, CheckIn):
            self._used_mc[node] += self._board.report_mc
            return
        wake = (now_ms, message.config_version)
        self._used_mc[node] += FURTHER_PAGE_MC if wake == self._last_checkin[node] else self._board.checkin_mc
        self._last_checkin[node] = wake

    def voltage_mv(self, node: int, now_ms: int) -> int | None:
        """None once the battery is empty."""
        left = 1 - (self._used_mc[node] + self._idle_mc_per_ms * now_ms) / self._capacity_mc
        if left > 0:
            return round(self._empty_mv + left * (self._full_mv - self._empty_mv))
        if self.first_empty_ms is None:
            self.first_empty_ms = now_ms
        return None
