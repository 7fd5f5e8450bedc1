"""The baseline: one threshold for all nodes."""

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints, Readings, as_readings
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.landscapes.paper import PaperLandscape
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress
from hushnet.coordinator.planning.slots import spread_slots

_SLOT_ROUNDS = 3
"""Slots suit a threshold and the threshold suits the slots, so the two are chosen in turn."""


def equal(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    """The highest common threshold that meets the target, or else the one that loses least.

    A node whose floor is higher stays at its floor.
    """
    if problem.objective == "paper":
        landscape = PaperLandscape(problem)
        return landscape.plan(landscape.start(problem.max_loss))
    thresholds = _best_threshold(problem, None)
    if problem.site.channel == "reliable":
        return problem.plan(thresholds)
    plans = []
    for _ in range(_SLOT_ROUNDS if problem.slots > 1 else 1):
        slots = spread_slots(problem, problem.plan(thresholds).thresholds)
        thresholds = _best_threshold(problem, slots)
        plans.append(problem.plan(thresholds, slots))
    return min(plans, key=problem.rank)


def _best_threshold(problem: Problem, slots: Ints | None) -> Floats:
    """Exact: lowers the threshold through every reading and follows how many events get through."""
    table = problem.table.above(problem.lowest)
    forced = table.passes(problem.highest)
    readings = np.where(forced, np.float32(np.inf), table.readings)
    events = table.event_of_entry().astype(np.int64)
    order = _by_group_loudest_first(events, readings)
    readings = readings[order]
    if slots is None:
        changes = (np.arange(len(events)) - table.starts[events] == problem.redundancy - 1).astype(np.int8)
    else:
        sole = _sole_sender_changes(events, slots[table.nodes[order]])
        running = np.concatenate([[0], np.cumsum(sole)])
        after = running[1:] - running[table.starts[events]]
        changes = (after >= problem.redundancy).astype(np.int8) - (after - sole >= problem.redundancy)
    levels, changes = readings[changes != 0], changes[changes != 0]
    if not len(levels):
        return problem.site.floors if slots is None else np.full(table.node_count, np.nan)
    order = np.argsort(-levels)
    levels, served = levels[order], np.cumsum(changes[order])
    last_of_tie = np.append(levels[1:] != levels[:-1], True)
    levels, served = levels[last_of_tie], served[last_of_tie]
    if served.max() <= 0:
        return np.full(table.node_count, np.nan)
    needed = len(table) - problem.allowed_losses
    level = levels[np.argmax(served >= min(needed, served.max()))]
    if slots is None and served.max() < needed and np.isfinite(problem.site.floors).all():
        level = problem.site.floors.min()
    return np.full(table.node_count, level, dtype=np.float64)


def _by_group_loudest_first(groups: Ints, readings: Readings) -> Ints:
    """One integer sort, several times faster than `lexsort`."""
    bits = as_readings(-readings).view(np.int32).astype(np.int64)
    return np.argsort((groups << 32) + np.where(bits < 0, -(bits & 0x7FFFFFFF), bits))


def _sole_sender_changes(events: Ints, slots: Ints) -> Ints:
    """+1 for the first sender in an event's slot, -1 for the second, which spoils it."""
    lanes = events * (slots.max(initial=0) + 1) + slots
    order = np.argsort(lanes, kind="stable")
    first = np.diff(lanes[order], prepend=-1) != 0
    second = ~first & np.roll(first, 1)
    changes = np.empty(len(events), dtype=np.int64)
    changes[order] = first.astype(np.int8) - second
    return changes
