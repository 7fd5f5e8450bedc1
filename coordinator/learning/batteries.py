"""Makes reports dearer for weak batteries, so that planning shifts the work to full ones."""

from collections.abc import Sequence

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.settings.learning import LearningSettings

# A node with half the usual charge pays 2 ** STEEPNESS times as much for a report.
STEEPNESS = 4.0
COST_LIMITS = (0.05, 200.0)
LEAST_CHARGE = 0.02
# A factor on some node's cost that is worth a new plan. Less may be noise in the voltage.
NOTABLE_FACTOR = 1.6


def report_costs(battery_mv: Sequence[int | None], settings: LearningSettings) -> Floats | None:
    """None while all batteries are much alike. Charge is taken to fall in step with the voltage."""
    volts = np.array(battery_mv, float)
    if np.isnan(volts).all():
        return None
    span = settings.battery_full_mv - settings.battery_empty_mv
    charge = np.clip((volts - settings.battery_empty_mv) / span, LEAST_CHARGE, 1)
    costs = np.clip(np.nan_to_num((np.nanmedian(charge) / charge) ** STEEPNESS, nan=1.0), *COST_LIMITS)
    return costs if differ(costs, np.ones(len(costs))) else None


def differ(costs: Floats, earlier: Floats) -> bool:
    return bool(np.abs(np.log(costs / earlier)).max() > np.log(NOTABLE_FACTOR))
