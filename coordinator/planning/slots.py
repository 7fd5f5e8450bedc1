"""Slots for a plan whose method chose only thresholds."""

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.planning.problem import Problem

_PASSES = 3
"""The first pass places every node; two more settle nearly all that is left to gain."""


def spread_slots(problem: Problem, thresholds: Floats) -> Ints:
    """Puts each node, busiest first, in the slot where it gets the most events through."""
    slots = np.zeros(len(thresholds), dtype=np.int64)
    if problem.slots == 1:
        return slots
    columns = problem.table.columns
    depths = columns.depths(thresholds)
    senders = np.zeros((problem.slots, len(problem.table)), dtype=np.int16)
    for round_ in range(_PASSES):
        for node in np.argsort(-depths, kind="stable")[: np.count_nonzero(depths)]:
            events = columns.events[columns.starts[node] :][: depths[node]]
            if round_:
                senders[slots[node], events] -= 1
            others = senders[:, events]
            sole = np.count_nonzero(others == 1, axis=0)
            saved = np.count_nonzero((others == 0) & (sole < problem.redundancy), axis=1)
            spoiled = np.count_nonzero((others == 1) & (sole <= problem.redundancy), axis=1)
            slots[node] = np.lexsort((others.sum(axis=1), spoiled - saved))[0]
            senders[slots[node], events] += 1
    return slots
