"""What every solver is given, and the limits that every plan keeps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints, as_readings
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.scoring import Score, score

Progress = Callable[[float], None]
Objective = Literal["true", "paper"]

MOST_SLOTS = 16
"""Plans use no more slots than this: it separates any node from its neighbours, and slots delay alarms."""


def no_progress(done: float) -> None:
    """For callers without a progress bar."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the plan for `site` that loses at most `max_loss` of `table` with the cheapest reports.

    Where limits disagree, a floor wins over a pin, a pin over the ceiling, and the ceiling over a cap.
    """

    site: Site
    table: EventTable
    max_loss: float = 0.01
    redundancy: int = 1
    pins: Mapping[int, float] = field(default_factory=dict)
    """Fixed thresholds by node index; NaN pins a node to standby."""
    ceiling: float | None = None
    max_shares: Floats | None = None
    """The largest share of the events that each node may report."""
    report_costs: Floats | None = None
    """What a report costs each node, relative to the others."""
    start: Plan | None = None
    """A plan to improve on."""
    objective: Objective = "true"
    effort: float = 1.0
    """Scales the length of a search."""

    @property
    def slots(self) -> int:
        return min(self.site.slots, MOST_SLOTS) if self.site.channel == "slotted" else 1

    @property
    def allowed_losses(self) -> int:
        return int(self.max_loss * len(self.table) + 1e-9)

    @cached_property
    def highest(self) -> Floats:
        """The highest threshold that each node may have; inf where it may be on standby."""
        highest = np.full(len(self.site.nodes), np.inf if self.ceiling is None else self.ceiling)
        for node, threshold in self.pins.items():
            highest[node] = np.inf if np.isnan(threshold) else threshold
        return np.maximum(highest, self.site.floors)

    @cached_property
    def lowest(self) -> Floats:
        """The lowest threshold that each node may have; inf where it must be on standby."""
        lowest = self.site.floors.copy()
        if self.max_shares is not None:
            columns = self.table.columns
            allowed = (np.minimum(self.max_shares, 1) * len(self.table) + 1e-9).astype(np.int64)
            # Equal readings pass or fail together, so the cap falls before the first that is too many.
            too_many = columns.reading_at(allowed)
            louder = columns.depths(np.nextafter(as_readings(too_many), np.float32(np.inf)).astype(float))
            capped = np.nan_to_num(self._between(louder), nan=np.inf, posinf=np.inf, neginf=-np.inf)
            lowest = np.where(np.isnan(too_many), lowest, np.maximum(lowest, capped))
        pinned = list(self.pins)
        lowest[pinned] = self.highest[pinned]
        return np.minimum(lowest, self.highest)

    @cached_property
    def depth_limits(self) -> tuple[Ints, Ints]:
        """The fewest and the most events that each node may report."""
        return self.table.columns.depths(self.highest), self.table.columns.depths(self.lowest)

    def plan(self, thresholds: Floats, slots: Ints | None = None) -> Plan:
        """The nearest plan within the limits. Every solver returns through here."""
        wanted = np.where(np.isnan(thresholds), np.inf, thresholds)
        # The shortest decimal of a 32-bit float compares with a decimal reading alike in 32 and 64 bits.
        decimal = as_readings(wanted).astype(str).astype(np.float64)
        limited = np.clip(decimal, self.lowest, self.highest)
        limited[np.isinf(limited)] = np.nan
        if slots is None:
            slots = np.zeros(len(limited), dtype=np.int64)
        return Plan(self.site.nodes.ids, limited, np.where(np.isnan(limited), 0, slots).astype(np.int64))

    def thresholds_for(self, depths: Ints) -> Floats:
        """Thresholds at which each node reports its `depths` loudest events; NaN for none."""
        thresholds = self._between(depths)
        sensed_all = (depths >= self.table.columns.lengths) & (depths > 0) & np.isfinite(self.lowest)
        return np.where(sensed_all, self.lowest, thresholds)

    def score(self, plan: Plan) -> Score:
        return score(self.table, plan, self.site.channel, self.redundancy)

    def rank(self, plan: Plan) -> tuple[float, float]:
        """Sorts plans best first: by how far they miss the target, then by reports."""
        result = self.score(plan)
        return max(result.shortfall, self.max_loss), result.tx_per_event

    def _between(self, depths: Ints) -> Floats:
        """Halfway from the last reading reported to the first that isn't, which is fair to unseen ones."""
        columns = self.table.columns
        last, following = (
            columns.reading_at(np.minimum(depths, columns.lengths) - 1),
            columns.reading_at(depths),
        )
        middle = as_readings((last + following) / 2)
        return np.where(middle > following, middle.astype(str).astype(np.float64), last)


Solver = Callable[[Problem, np.random.Generator, Progress], Plan]
