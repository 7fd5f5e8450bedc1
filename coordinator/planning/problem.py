"""What every solver is given, and the limits that every plan keeps."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from hushnet.coordinator.model.arrays import Flags, Floats, Ints, as_readings
from hushnet.coordinator.model.cells import disc_shares
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.scoring import Score, play, score

Progress = Callable[[float], None]
Objective = Literal["true", "paper"]

MOST_SLOTS = 16
"""Plans use no more slots than this: it separates any node from its neighbours, and slots delay alarms."""
_FEWEST_SAMPLE_EVENTS = 7000
_SAMPLE_STEPS_PER_EVENT = 28
"""Where more nodes than this can report an event, a sample has fewer events and so costs the same."""


def no_progress(done: float) -> None:
    """For callers without a progress bar."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """Progress of a step that makes up this stretch of the whole."""
    return lambda done: progress(start + (end - start) * done)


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
    ceiling: float | Floats | None = None
    """The highest threshold, for all nodes or for each; NaN for none."""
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
        highest: Floats = np.fmin(
            np.full(len(self.site.nodes), np.inf), np.inf if self.ceiling is None else self.ceiling
        )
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
            capped = self._between(columns.stops_around(allowed)[0])
            capped[np.isnan(capped)] = np.inf
            lowest = np.where(allowed < columns.lengths, np.maximum(lowest, capped), lowest)
        pinned = list(self.pins)
        lowest[pinned] = self.highest[pinned]
        return np.minimum(lowest, self.highest)

    @cached_property
    def depth_limits(self) -> tuple[Ints, Ints]:
        """The fewest and the most events that each node may report."""
        return self.table.columns.depths(self.highest), self.table.columns.depths(self.lowest)

    @cached_property
    def costs(self) -> Floats:
        """Report costs scaled to a median of 1, and never so low that reports are free."""
        if self.report_costs is None or not (self.report_costs > 0).any():
            return np.ones(len(self.site.nodes))
        return np.clip(self.report_costs / np.median(self.report_costs[self.report_costs > 0]), 1e-3, 1e3)

    @cached_property
    def hopeless(self) -> int:
        """Events that too few nodes may report, whatever the plan."""
        return int(np.count_nonzero(np.diff(self.table.above(self.lowest).starts) < self.redundancy))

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
        # A node that sensed none of too many unheard events may yet be the only one to sense the next.
        all_needed = self.site.channel == "reliable" and self.hopeless > self.allowed_losses
        sensed_all = (depths >= self.table.columns.lengths) & ((depths > 0) | all_needed)
        return np.where(sensed_all & np.isfinite(self.lowest), self.lowest, thresholds)

    def thresholds_at(self, range_m: Floats) -> Floats:
        """Thresholds for methods that think in distances; NaN for no range.

        A recording has no signal model, so there a node gets the share of events that its range has of
        the area.
        """
        if self.site.recorded is None:
            return np.where(range_m > 0, self.site.thresholds_at(range_m), np.nan)
        shares = disc_shares(self.site.nodes.xy, range_m, self.site.area)
        return self.thresholds_for(self.table.columns.nearest_stops(shares * len(self.table)))

    def widen(self, depths: Ints, reach: int) -> tuple[Ints, Ints]:
        """The depths within the limits that lie about `reach` above and below these."""
        columns = self.table.columns
        low, high = columns.stops_around(depths - reach)[0], columns.stops_around(depths + reach)[1]
        return np.clip(low, *self.depth_limits), np.clip(high, *self.depth_limits)

    def sample(self, events_per_node: int, rng: np.random.Generator) -> "Problem":
        """The same problem on fewer events, or itself if that would save little."""
        node_count = len(self.site.nodes)
        steps_per_event = max(self.depth_limits[1].sum() / max(len(self.table), 1), 1)
        count = max(events_per_node * node_count, _FEWEST_SAMPLE_EVENTS)
        count = max(1, min(count, int(count * _SAMPLE_STEPS_PER_EVENT / steps_per_event)))
        if len(self.table) <= 1.5 * count:
            return self
        rows = (
            np.arange(count)
            if self.table.even
            else np.sort(rng.choice(len(self.table), count, replace=False))
        )
        site = replace(self.site, floors=self.lowest)
        return replace(self, site=site, table=self.table.take(rows).above(self.lowest), max_shares=None)

    def score(self, plan: Plan) -> Score:
        return score(self.table, plan, self.site.channel, self.redundancy)

    def is_short(self, senders: NDArray[np.integer]) -> Flags:
        """From senders by slot and event: which events have too few delivered reports."""
        delivered = (senders == 1).sum(axis=0) if self.site.channel == "slotted" else senders[0]
        return np.asarray(delivered < self.redundancy)

    def rank(self, plan: Plan) -> tuple[float, float]:
        """Sorts plans best first: by how far they miss the target, then by the cost of their reports."""
        outcome = play(self.table, plan, self.site.channel)
        short = int(np.count_nonzero(outcome.delivered < self.redundancy))
        return max(short, self.allowed_losses), float((outcome.reports * self.costs).sum())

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
