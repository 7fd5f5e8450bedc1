"""Neighbouring rows of a recording resemble each other, so it is split and measured in blocks."""

from dataclasses import replace

import numpy as np

from hushnet.coordinator.model.arrays import Ints
from hushnet.coordinator.planning.scoring import Outcome, Score, share_interval

BLOCKS = 20
_T_95 = 2.093
"""Student's t for the 19 degrees of freedom between 20 blocks."""


def block_of_row(rows: int, blocks: int = BLOCKS) -> Ints:
    return np.arange(rows) * min(blocks, rows) // max(rows, 1)


def independent_events(outcome: Outcome) -> float:
    """How many independent events would measure the loss as well as these correlated ones do."""
    lost = outcome.delivered == 0
    if len(lost) < 2 or lost.all() or not lost.any():
        return len(lost)
    loss = float(lost.mean())
    residuals = np.bincount(block_of_row(len(lost)), weights=lost - loss)
    variance = float((residuals**2).sum()) * len(residuals) / (len(residuals) - 1) / len(lost) ** 2
    return min(len(lost), loss * (1 - loss) / max(variance, 1e-300))


def score_in_blocks(outcome: Outcome, redundancy: int, next_recording: float | None = None) -> Score:
    """With `next_recording`, the interval is for the loss on another recording of that relative length."""
    result = outcome.score(redundancy)
    events = independent_events(outcome)
    if next_recording is not None:
        events /= 1 + 1 / next_recording
    return replace(result, loss_interval=share_interval(result.loss, events, _T_95))
