"""Several searches side by side, and the one move they make: a node picks its best rung."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hushnet.coordinator.model.arrays import Floats, Ints, spans
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.search.ladders import Batch

Counts = NDArray[np.int8]
Values = NDArray[np.float32]


class State:
    """Depths and slots are copies x nodes. `senders` counts reports by slot, copy and event.

    Counts wrap at 256 senders of one event. That can only mislead a move in a hopeless state, and
    finished plans are judged by the scorer.
    """

    def __init__(self, problem: Problem, depths: Ints, slots: Ints, rng: np.random.Generator) -> None:
        self.problem, self.rng = problem, rng
        self.depths, self.slots = depths.copy(), slots.copy()
        self.collides = problem.site.channel == "slotted"
        columns = problem.table.columns
        self.senders = np.zeros((problem.slots, len(depths), len(problem.table)), dtype=np.int8)
        for copy, (depth, slot) in enumerate(zip(depths, slots, strict=True)):
            events = columns.events[spans(columns.starts[:-1], depth)]
            np.add.at(self.senders[:, copy], (np.repeat(slot, depth), events), np.int8(1))
        self._senders = self.senders.reshape(-1)
        self._slot_size = self.senders[0].size
        self._sole = (self.senders == 1).sum(axis=0, dtype=np.int8).reshape(-1)
        self._noise = np.empty(0, dtype=np.float32)

    def short(self) -> Ints:
        """For each copy, the events with too few delivered reports."""
        if not self.collides:
            short = self.senders[0].view(np.uint8) < self.problem.redundancy
        elif self.problem.slots == 1:
            short = (self.senders[0] != 1) | (self.problem.redundancy > 1)
        else:
            short = self._sole.reshape(len(self.depths), -1) < self.problem.redundancy
        return np.array([np.count_nonzero(row) for row in short])

    def move(self, batch: Batch, prices: Values, heats: Values | None, swap_slots: bool) -> None:
        """Each node takes the rung with the most gain less price, blurred by the heat of its copy."""
        where = batch.copies, batch.nodes
        rungs = (self.depths[where] - batch.first).astype(np.int32)
        sending = (batch.steps <= rungs[:, None]).view(np.int8)
        charge = batch.costs * prices[batch.copies, None]
        heat = None if heats is None else heats[batch.copies, None]
        if self.problem.slots > 1:
            self._move_in_slots(batch, rungs, sending, charge, heat, swap_slots)
            return
        others = self._senders.take(batch.events, mode="clip")
        others -= sending
        if self.collides:
            gains = (others == 0).view(np.int8) - (others == 1).view(np.int8)
        else:
            gains = (others.view(np.uint8) < self.problem.redundancy).view(np.int8)
        chosen = self._values(gains, charge, heat).argmax(axis=1)
        self.depths[where] = batch.first + chosen
        changes = (batch.steps <= chosen.astype(np.int32)[:, None]).view(np.int8) - sending
        changed = (changes != 0).reshape(-1).nonzero()[0]
        np.add.at(self._senders, batch.events.take(changed), changes.take(changed))

    def _move_in_slots(
        self,
        batch: Batch,
        rungs: NDArray[np.int32],
        sending: Counts,
        charge: Values,
        heat: Values | None,
        swap: bool,
    ) -> None:
        """Weighs the node's own slot against one other, drawn at random."""
        where = batch.copies, batch.nodes
        slots = self.slots[where]
        places = batch.events + (slots * self._slot_size)[:, None]
        senders = self._senders.take(places, mode="clip")
        others = senders - sending
        sole = self._sole.take(batch.events, mode="clip")
        sole += (others == 1).view(np.int8) - (senders == 1).view(np.int8)
        wanting, fragile = sole < self.problem.redundancy, sole <= self.problem.redundancy

        def values_among(others: Counts) -> Values:
            gains = ((others == 0) & wanting).view(np.int8) - ((others == 1) & fragile).view(np.int8)
            return self._values(gains, charge, heat)

        values = values_among(others)
        chosen, new_slots = values.argmax(axis=1), slots
        if swap:
            rivals = (slots + self.rng.integers(1, self.problem.slots)) % self.problem.slots
            rival_places = batch.events + (rivals * self._slot_size)[:, None]
            rival_values = values_among(self._senders.take(rival_places, mode="clip"))
            rival_chosen, rows = rival_values.argmax(axis=1), np.arange(len(slots))
            better = rival_values[rows, rival_chosen] > values[rows, chosen]
            chosen, new_slots = np.where(better, rival_chosen, chosen), np.where(better, rivals, slots)
        self.depths[where], self.slots[where] = batch.first + chosen, new_slots
        kept = np.where(new_slots == slots, np.minimum(rungs, chosen), 0)
        row_starts = np.arange(len(slots)) * len(batch.steps) + kept + 1
        lengths = np.concatenate([rungs - kept, chosen - kept])
        events = batch.events.take(spans(np.concatenate([row_starts, row_starts]), lengths))
        places = events + np.repeat(np.concatenate([slots, new_slots]) * self._slot_size, lengths)
        dropped = int(lengths[: len(slots)].sum())
        np.add.at(self._senders, places[:dropped], np.int8(-1))
        np.add.at(self._senders, places[dropped:], np.int8(1))
        by_slot = self.senders.reshape(self.problem.slots, -1)
        self._sole[events] = (by_slot.take(events, axis=1) == 1).sum(axis=0, dtype=np.int8)

    def _values(self, gains: Counts, charge: Values, heat: Values | None) -> Values:
        """With Gumbel noise added, the best rung is a draw from the Boltzmann distribution."""
        gains[:, 0] = 0
        values = np.cumsum(gains, axis=1, dtype=np.int32).astype(np.float32)
        values -= charge
        if heat is not None:
            if len(self._noise) < 2 * values.size:
                self._noise = self.rng.gumbel(size=4 * values.size + 50000).astype(np.float32)
            start = int(self.rng.random() * (len(self._noise) - values.size))
            values += heat * self._noise[start : start + values.size].reshape(values.shape)
        return values
