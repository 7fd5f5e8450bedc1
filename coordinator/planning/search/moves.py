"""The one move of the search: with all others fixed, each node of a batch picks a rung and a slot.

One cumulative sum down a node's ladder gives the gain of every threshold that it could have.
"""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Ints, spans
from hushnet.coordinator.planning.search.ladders import Batch, Values
from hushnet.coordinator.planning.search.state import Counts, Move, State


@dataclass(frozen=True, eq=False)
class Terms:
    """What tilts the choice, besides the events gained."""

    prices: Values
    """For each copy, how many delivered events one report is worth."""
    heats: Values
    noise: Values | None
    """Gumbel noise, which turns picking the best rung into drawing from the Boltzmann distribution."""
    slot_step: int
    """Each node weighs its own slot against the one this far on; 0 keeps the slots."""


def propose(state: State, batch: Batch, terms: Terms) -> Move:
    """Only reads the state, so the batches of one colour can be worked out in parallel."""
    steps = state.depths[batch.copies, batch.nodes] - batch.low
    sending = (batch.steps <= steps.astype(batch.steps.dtype)[:, None]).view(np.int8)
    tilt = batch.costs * -terms.prices[batch.copies, None]
    if terms.noise is not None:
        blur = terms.noise[: tilt.size].reshape(tilt.shape) + batch.prior
        blur *= terms.heats[batch.copies, None]
        tilt += blur
    if state.slot_count > 1:
        return _propose_in_slots(state, batch, steps, sending, tilt, terms.slot_step)
    others = state.senders.take(batch.events, mode="clip")
    others -= sending
    if state.collides:
        gains = (others == 0).view(np.int8) - (others == 1).view(np.int8)
    else:
        gains = (others.view(np.uint8) < state.redundancy).view(np.int8)
    chosen, _ = _best_rungs(batch, gains, tilt)
    lengths = np.abs(chosen - steps)
    events = batch.events.take(spans(batch.row_starts + np.minimum(chosen, steps) + 1, lengths))
    return Move(batch, chosen, None, events, np.sign(chosen - steps).astype(np.int8).repeat(lengths))


def _propose_in_slots(
    state: State, batch: Batch, steps: Ints, sending: Counts, tilt: Values, slot_step: int
) -> Move:
    def senders_in(slots: Ints) -> Counts:
        return state.senders.take(batch.events + (slots * state.slot_size)[:, None], mode="clip")

    def best_among(others: Counts) -> tuple[Ints, Values]:
        gains = ((others == 0) & wanting).view(np.int8) - ((others == 1) & fragile).view(np.int8)
        return _best_rungs(batch, gains, tilt)

    slots = new_slots = state.slots[batch.copies, batch.nodes]
    senders = senders_in(slots)
    others = senders - sending
    sole = state.sole.take(batch.events, mode="clip")
    sole += (others == 1).view(np.int8) - (senders == 1).view(np.int8)
    wanting, fragile = sole < state.redundancy, sole <= state.redundancy
    chosen, values = best_among(others)
    if slot_step:
        rivals = (slots + slot_step) % state.slot_count
        rival_chosen, rival_values = best_among(senders_in(rivals))
        # A tie moves on, so that nodes on standby get to try every slot.
        better = rival_values >= values
        chosen, new_slots = np.where(better, rival_chosen, chosen), np.where(better, rivals, slots)
    kept = np.where(new_slots == slots, np.minimum(steps, chosen), 0)
    first_changed = batch.row_starts + kept + 1
    lengths = np.concatenate([steps - kept, chosen - kept])
    events = batch.events.take(spans(np.concatenate([first_changed, first_changed]), lengths))
    places = events + (np.concatenate([slots, new_slots]) * state.slot_size).repeat(lengths)
    changes = np.ones(len(places), dtype=np.int8)
    changes[: lengths[: len(slots)].sum()] = -1
    return Move(batch, chosen, new_slots, places, changes)


def _best_rungs(batch: Batch, gains: Counts, tilt: Values) -> tuple[Ints, Values]:
    """Each node's best number of steps, and what that is worth."""
    gains[:, 0] = 0
    values = gains.cumsum(axis=1, dtype=np.int32).take(batch.rungs).astype(np.float32)
    values += tilt
    best = np.arange(len(values)), values.argmax(axis=1)
    return batch.rungs[best] - batch.row_starts, values[best]
