"""Battery life under a plan."""

from dataclasses import asdict, dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.battery import DailyCharge, daily_charge, find_board
from hushnet.coordinator.settings import Settings

_BARELY = 0.1
"""Thresholds barely matter if going without any would shorten the first battery's life by less."""


@dataclass(frozen=True)
class Lifetime:
    first_days: float
    median_days: float
    first_node_mc_per_day: DailyCharge
    first_days_without_thresholds: float
    """If every node reported all that it senses."""

    @property
    def thresholds_matter(self) -> bool:
        return self.first_days_without_thresholds < (1 - _BARELY) * self.first_days

    def as_dict(self) -> dict[str, object]:
        return {**asdict(self), "thresholds_matter": self.thresholds_matter}


def lifetime(shares: Floats, sensed_shares: Floats, settings: Settings) -> Lifetime:
    """From the shares of all events that each node reports and senses."""
    board, events = find_board(settings.board), settings.events_per_day

    def charge(share: float, sensed: float) -> DailyCharge:
        return daily_charge(board, settings.sample_ms, settings.checkin_s, share * events, sensed * events)

    charges = [charge(*pair) for pair in zip(shares.tolist(), sensed_shares.tolist(), strict=True)]
    first = max(charges, key=lambda daily: daily.total)
    most_sensed = float(max(sensed_shares.max(), shares.max()))
    return Lifetime(
        first_days=first.days(settings.battery_mah),
        median_days=float(np.median([daily.days(settings.battery_mah) for daily in charges])),
        first_node_mc_per_day=first,
        first_days_without_thresholds=charge(most_sensed, most_sensed).days(settings.battery_mah),
    )
