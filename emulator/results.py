"""What an emulation found, counted from the ledger."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import pairwise

import numpy as np

from hushnet.coordinator.learning.healing import Limits
from hushnet.coordinator.model.battery import DAY_S
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.scoring import Score, score, share_interval
from hushnet.emulator.ledger import EventRecord
from hushnet.emulator.world import World

DAY_MS = 1000 * DAY_S
FRESH_EVENTS = 50_000
LEAST_STRETCH_EVENTS = 250
MOST_STRETCHES = 100


@dataclass(frozen=True)
class Tally:
    """Shares are of all events. `loss` is that of first tries: `missed` + `collided` + `dropped`."""

    events: int
    loss: float
    loss_interval: tuple[float, float]
    missed: float
    collided: float
    dropped: float
    """Lost on the way without a collision."""
    recovered: float
    """Lost at the first try, then delivered by a retry."""
    final_loss: float
    tx_per_event: float
    retries_per_event: float


def tally(records: Sequence[EventRecord]) -> Tally:
    count = max(len(records), 1)
    lost = [record for record in records if not record.first_try]
    missed = sum(not record.reports + record.shared for record in lost)
    collided = sum(0 < record.reports + record.shared == record.collided for record in lost)
    recovered = sum(record.delivered for record in lost)
    return Tally(
        events=len(records),
        loss=len(lost) / count,
        loss_interval=share_interval(len(lost) / count, len(records)),
        missed=missed / count,
        collided=collided / count,
        dropped=(len(lost) - missed - collided) / count,
        recovered=recovered / count,
        final_loss=(len(lost) - recovered) / count,
        tx_per_event=sum(record.reports for record in records) / count,
        retries_per_event=sum(record.retries for record in records) / count,
    )


@dataclass(frozen=True)
class Books:
    """The coordinator's side, to check against the nodes'."""

    confirmed: int
    """Nodes that have echoed the config last pushed to them."""
    stored: int
    """Reports in the database."""
    acknowledged_not_stored: int
    duplicates: int
    """Repeated reports that the coordinator dropped."""
    alarms: int
    declared_dead: list[str]
    chattering: list[str]


@dataclass(frozen=True)
class Stretch:
    """The events since the last stretch, up to `day`."""

    day: float
    events: int
    loss: float
    tx_per_event: float


@dataclass(frozen=True)
class PlanChange:
    day: float
    reason: str


@dataclass(frozen=True, eq=False)
class EmulationResult(Tally):
    nodes: int
    days: float
    busiest_share: float
    acknowledged: int
    false_reports: int
    configs_taken: int
    first_battery_days: float | None
    """None unless a battery ran out."""
    course: list[Stretch]
    plans: Sequence[PlanChange]
    final_plan: Score | None
    """The last plan on fresh events of the site as it truly is at the end."""
    books: Books | None
    """None if the coordinator was not the emulator's own."""
    plan: Plan | None
    """The plan in force at the end."""

    def as_dict(self) -> dict[str, object]:
        figures = asdict(replace(self, plan=None))
        del figures["plan"]
        books = figures.pop("books") or {}
        return figures | books | {"final_plan": self.final_plan and self.final_plan.as_dict()}


def _course(records: Sequence[EventRecord]) -> list[Stretch]:
    size = max(LEAST_STRETCH_EVENTS, len(records) // MOST_STRETCHES)
    firsts = range(0, max(len(records) - size // 2, min(len(records), 1)), size)
    parts = [records[first:end] for first, end in pairwise([*firsts, len(records)])]
    return [
        Stretch(part[-1].at_ms / DAY_MS, len(part), counted.loss, counted.tx_per_event)
        for part, counted in zip(parts, map(tally, parts), strict=True)
    ]


def score_on_truth(world: World, plan: Plan) -> Score:
    plan = Limits(world.fleet.dead, {}).in_effect(plan)
    table = world.truth.draw(FRESH_EVENTS, np.random.default_rng([*b"fresh"]), plan.thresholds)
    return score(table, plan, world.site.channel)


def summarise(
    world: World, books: Books | None = None, plan: Plan | None = None, changes: Sequence[PlanChange] = ()
) -> EmulationResult:
    fleet, ledger = world.fleet, world.fleet.ledger
    empty_ms = fleet.batteries.first_empty_ms if fleet.batteries else None
    return EmulationResult(
        **asdict(tally(ledger.events)),
        nodes=len(fleet.nodes),
        days=fleet.now_ms / DAY_MS,
        busiest_share=int(ledger.reports_by_node.max()) / max(len(ledger.events), 1),
        acknowledged=len(ledger.acknowledged),
        false_reports=ledger.false_reports,
        configs_taken=ledger.configs_taken,
        first_battery_days=None if empty_ms is None else empty_ms / DAY_MS,
        course=_course(ledger.events),
        plans=changes,
        final_plan=None if plan is None else score_on_truth(world, plan),
        books=books,
        plan=plan,
    )
