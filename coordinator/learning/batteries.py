"""Makes reports dearer for weak batteries, so that planning shifts the work to full ones."""

from collections.abc import Sequence

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.settings.learning import LearningSettings

# A report costs a node half as much for each such share of a battery that it has more than the weakest.
HALVING_CHARGE = 0.025
LEAST_COST = 0.01  # Of the weakest node's. Even the fullest battery's reports aren't free.
NOTABLE_FACTOR = 2.5  # On some node's cost. Less is not worth a new plan.


def report_costs(battery_mv: Sequence[int | None], settings: LearningSettings) -> Floats | None:
    """Relative to their mean; None while all batteries are much alike. A node without a voltage is full."""
    span_mv = settings.battery_full_mv - settings.battery_empty_mv
    volts = np.nan_to_num(np.array(battery_mv, float), nan=settings.battery_full_mv)
    charge = np.clip((volts - settings.battery_empty_mv) / span_mv, 0, 1)
    costs = np.maximum(0.5 ** ((charge - charge.min()) / HALVING_CHARGE), LEAST_COST)
    costs /= costs.mean()
    return costs if differ(costs, np.ones(len(costs))) else None


def differ(costs: Floats, earlier: Floats) -> bool:
    return bool(np.abs(np.log(costs / earlier)).max() > np.log(NOTABLE_FACTOR))
