"""Where one or more copies of the search stand: depths, slots, and the senders of every event."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hushnet.coordinator.model.arrays import Ints, spans
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.search.ladders import Batch

Counts = NDArray[np.int8]


@dataclass(frozen=True, eq=False)
class Move:
    """New steps and slots for a batch, and the `changes` that they make at `places` of the counts."""

    batch: Batch
    steps: Ints
    slots: Ints | None
    places: Ints
    changes: Counts


class State:
    """`depths` and `slots` are copies x nodes; `senders` counts reports by slot, copy and event.

    Counts wrap at 256 senders of one event. That can only mislead a move in a hopeless state, and
    finished plans are judged by the scorer.
    """

    def __init__(self, problem: Problem, depths: Ints, slots: Ints, copies: int) -> None:
        self.collides = problem.site.channel == "slotted"
        self.redundancy, self.slot_count = problem.redundancy, problem.slots
        self.slot_size = copies * len(problem.table)
        self.depths, self.slots = np.tile(depths, (copies, 1)), np.tile(slots, (copies, 1))
        columns = problem.table.columns
        senders = np.zeros((problem.slots, 1, len(problem.table)), dtype=np.int8)
        places = columns.events[spans(columns.starts[:-1], depths)] + np.repeat(
            slots * senders.shape[2], depths
        )
        np.add.at(senders.reshape(-1), places, np.int8(1))
        self.senders = np.tile(senders, (1, copies, 1))
        self.sole = (self.senders == 1).sum(axis=0, dtype=np.int8)
        """Slots with exactly one sender, by copy and event. Kept up only where there are several slots."""

    def apply(self, move: Move) -> None:
        rows = move.batch.copies, move.batch.nodes
        self.depths[rows] = move.batch.low + move.steps
        np.add.at(self.senders.reshape(-1), move.places, move.changes)
        if move.slots is not None:
            self.slots[rows] = move.slots
            events = move.places % self.slot_size
            senders = self.senders.reshape(self.slot_count, -1).take(events, axis=1)
            self.sole.reshape(-1)[events] = (senders == 1).sum(axis=0, dtype=np.int8)

    def short(self) -> Ints:
        """For each copy, the number of events with too few delivered reports."""
        if not self.collides:
            short = self.senders[0].view(np.uint8) < self.redundancy
        elif self.slot_count == 1:
            short = self.senders[0] != 1
        else:
            short = self.sole < self.redundancy
        return np.array([np.count_nonzero(row) for row in short])

    def overwrite(self, losers: Ints, winners: Ints) -> None:
        """The losing copies carry on from where the winners stand."""
        for by_copy in (self.depths, self.slots, self.sole, *self.senders):
            by_copy[losers] = by_copy[winners]
