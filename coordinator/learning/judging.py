"""Compares two plans on the same events, which shows a difference with far fewer than two separate counts."""

import math
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Channel
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.scoring import play, share_interval
from hushnet.coordinator.settings import Settings

SURE_SIGMAS = 2.0
# A plan on trial is looked at again and again, so chance gets many tries.
ROLLBACK_SIGMAS = 3.0
# Smaller gains are not worth waking every node for.
LEAST_SAVING = 0.03
LEAST_LOSS_GAIN = 0.02


@dataclass(frozen=True)
class Comparison:
    events: int
    new_loss: float
    old_loss: float
    spread: float
    """The standard error of the difference in loss."""
    new_tx: float
    old_tx: float
    saving: float
    """The share of the reports' cost that the new plan saves."""

    def __str__(self) -> str:
        return (
            f"loss {100 * self.old_loss:.2f} to {100 * self.new_loss:.2f} %, "
            f"reports per event {self.old_tx:.2f} to {self.new_tx:.2f}"
        )

    def within_budget(self, settings: Settings) -> bool:
        """Surely no more than the budget above the target, or above the old plan."""
        if not self.events:
            return False
        above_target = share_interval(self.new_loss, self.events, SURE_SIGMAS)[1] - settings.max_loss
        above_old = self.new_loss - self.old_loss + SURE_SIGMAS * self.spread
        return min(above_target, above_old) <= settings.loss_budget

    def is_gain(self, settings: Settings) -> bool:
        lower = self.old_loss - self.new_loss > max(
            SURE_SIGMAS * self.spread, LEAST_LOSS_GAIN * self.old_loss
        )
        if lower and self.old_loss > settings.max_loss:
            return True
        return self.saving > LEAST_SAVING and self.new_loss <= max(settings.max_loss, self.old_loss)

    def is_worse(self, settings: Settings) -> bool:
        off_target = share_interval(self.new_loss, self.events, ROLLBACK_SIGMAS)[0] > settings.max_loss
        return off_target and self.new_loss - self.old_loss > ROLLBACK_SIGMAS * self.spread


def compare(
    table: EventTable, new: Plan, old: Plan, channel: Channel, redundancy: int, costs: Floats | None = None
) -> Comparison:
    """An event counts as lost if fewer than `redundancy` reports get through."""
    count = max(len(table), 1)
    after, before = play(table, new, channel), play(table, old, channel)
    lost_after, lost_before = after.delivered < redundancy, before.delivered < redundancy
    weights = np.ones(table.node_count) if costs is None else costs
    old_cost = float(before.reports @ weights)
    return Comparison(
        events=len(table),
        new_loss=int(lost_after.sum()) / count,
        old_loss=int(lost_before.sum()) / count,
        spread=math.sqrt(np.count_nonzero(lost_after != lost_before) + 1) / count,
        new_tx=int(after.reports.sum()) / count,
        old_tx=int(before.reports.sum()) / count,
        saving=1 - float(after.reports @ weights) / old_cost if old_cost else 0.0,
    )
