"""The expected loss, and its gradient, if every reading were reported by the toss of a biased coin."""

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.model.arrays import Floats, Indices, Ints
from hushnet.coordinator.planning.problem import Problem

_SUREST_LOGIT = 20.0
"""Keeps odds finite. Such a coin is wrong twice in a billion tosses."""
_TINY = 1e-12


def soft_loss(problem: Problem, events: Indices, slots: Ints, logits: Floats) -> tuple[float, Floats]:
    """One entry per reading, with the log odds that it is reported. The gradient is by those."""
    if problem.redundancy > 2:
        raise InputError("method sca handles a redundancy of 1 or 2; use anneal for more")
    count = len(problem.table)
    odds = np.exp(np.minimum(logits, _SUREST_LOGIT))
    if problem.site.channel == "reliable":
        return _too_few(events, odds, count, problem.redundancy)
    lanes = events.astype(np.int64) * problem.slots + slots
    silent = np.exp(-np.bincount(lanes, weights=np.log1p(odds), minlength=count * problem.slots))
    sole = silent * np.bincount(lanes, weights=odds, minlength=len(silent))
    sole = np.clip(sole, _TINY, 1 - _TINY)
    lane_events = np.repeat(np.arange(count, dtype=np.int32), problem.slots)
    loss, by_lane_logit = _too_few(lane_events, sole / (1 - sole), count, problem.redundancy)
    by_sole = by_lane_logit / (sole * (1 - sole))
    return loss, by_sole[lanes] * (silent[lanes] * odds - sole[lanes] * odds / (1 + odds))


def _too_few(events: Indices, odds: Floats, count: int, redundancy: int) -> tuple[float, Floats]:
    """The mean chance that fewer than `redundancy` of an event's coins come up, and its gradient."""
    none = np.exp(-np.bincount(events, weights=np.log1p(odds), minlength=count))
    chances = odds / (1 + odds)
    if redundancy == 1:
        return float(none.mean()), -chances * none[events] / count
    short = none * (1 + np.bincount(events, weights=odds, minlength=count))
    return float(short.mean()), (none[events] * odds - chances * short[events]) / count
