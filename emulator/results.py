"""What an emulation found, counted from the ledger."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.scoring import share_interval
from hushnet.emulator.ledger import EventRecord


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
    missed = sum(not record.reports for record in lost)
    collided = sum(0 < record.reports == record.collided for record in lost)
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


@dataclass(frozen=True, eq=False)
class EmulationResult(Tally):
    nodes: int
    busiest_share: float
    acknowledged: int
    books: Books | None
    """None if the coordinator was not the emulator's own."""
    plan: Plan | None
    """The plan in force at the end."""

    def as_dict(self) -> dict[str, object]:
        figures = {field.name: getattr(self, field.name) for field in fields(self)}
        del figures["books"], figures["plan"]
        return figures | (asdict(self.books) if self.books else {})
