"""Where a node's charge goes, and how long its battery lasts."""

from dataclasses import dataclass

from hushnet.coordinator.errors import InputError

DAY_S = 86_400
MC_PER_MAH = 3600

# Charges per wake were measured on an ESP32 by glenn20/upy-esp32-experiments; currents are from
# Espressif's datasheets. None was measured with hushnet's own firmware.
_FROZEN_WAKE_MC, _STOCK_WAKE_MC = 3.3, 26.5
_FROZEN_REPORT_MC = 108.6
"""Boot, join with a static address, and one MQTT publish."""
_DHCP_JOIN_MC = 204.3
_LIGHT_SAMPLE_S = 0.002
"""An estimate of the time awake for one sample between light sleeps."""


@dataclass(frozen=True)
class Board:
    deep_sleep_ma: float
    light_sleep_ma: float
    cpu_ma: float
    wake_mc: float = _FROZEN_WAKE_MC
    """A boot from deep sleep, with the radio off."""
    report_mc: float = _FROZEN_REPORT_MC

    @property
    def checkin_mc(self) -> float:
        """Joining the network is nearly all of it, so a check-in costs what a report does."""
        return self.report_mc


BOARDS = {
    "esp32": Board(0.010, 0.8, 44),
    "esp32-c3": Board(0.005, 0.13, 18),
    "esp32-s3": Board(0.008, 0.24, 38),
    "esp32-stock": Board(0.010, 0.8, 44, _STOCK_WAKE_MC, _STOCK_WAKE_MC - _FROZEN_WAKE_MC + _DHCP_JOIN_MC),
}
"""All but the last assume frozen firmware and a static address."""


@dataclass(frozen=True)
class DailyCharge:
    """Millicoulombs a day."""

    sleep: float
    sampling: float
    checkins: float
    reports: float

    @property
    def total(self) -> float:
        return self.sleep + self.sampling + self.checkins + self.reports

    def days(self, battery_mah: float) -> float:
        return battery_mah * MC_PER_MAH / self.total


def find_board(name: str) -> Board:
    if name not in BOARDS:
        raise InputError(f"unknown board {name!r}; choose from {', '.join(BOARDS)}")
    return BOARDS[name]


def daily_charge(
    board: Board, sample_ms: float, checkin_s: float, reports_per_day: float = 0, sensed_per_day: float = 0
) -> DailyCharge:
    """With the cheaper of deep and light sleep. At a `sample_ms` of 0 a pin wakes the node for each event."""
    checkins, reports = board.checkin_mc * DAY_S / checkin_s, board.report_mc * reports_per_day
    if not sample_ms:
        silent_wakes = max(sensed_per_day - reports_per_day, 0)
        return DailyCharge(board.deep_sleep_ma * DAY_S, board.wake_mc * silent_wakes, checkins, reports)
    samples = DAY_S * 1000 / sample_ms
    awake_s = min(samples * _LIGHT_SAMPLE_S, DAY_S)
    deep = DailyCharge(board.deep_sleep_ma * DAY_S, board.wake_mc * samples, checkins, reports)
    light = DailyCharge(board.light_sleep_ma * (DAY_S - awake_s), board.cpu_ma * awake_s, checkins, reports)
    return min(deep, light, key=lambda charge: charge.total)
