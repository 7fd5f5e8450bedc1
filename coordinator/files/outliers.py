"""Positions that are probably not where a node is."""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.files.projection import in_space
from hushnet.coordinator.model.arrays import Flags, Floats

_WRONG_GAP = 100
"""A few nodes this many times farther out than all the others are a mistake more often than not."""
_ODD_GAP = 5
"""Enough to catch a slipped decimal mark. An outpost looks the same, so it only earns a warning."""
_FEW = 0.1
_MIN_CORE = 3
_MIN_CORE_FOR_ODD = 6
"""Fewer positions than these don't show how large a site is."""
_MIN_PILE = 3
_NEAR_ZERO_DEGREES = 1.0


@dataclass(frozen=True)
class Suspects:
    rows: Flags
    cause: str
    wrong: bool
    """Refuse these rows, and don't only warn."""


def find_suspects(positions: Floats, in_degrees: bool) -> list[Suspects]:
    """No row is in two of the results."""
    at_zero = (positions == 0).all(axis=1)
    near_zero = (np.abs(positions) < _NEAR_ZERO_DEGREES).all(axis=1) & ~at_zero
    # Latitude and longitude 0,0 is open sea, and what a receiver without a fix reports.
    placeholder = at_zero & (in_degrees and not near_zero.any())
    points = in_space(positions) if in_degrees else positions

    wrong, core_m = _beyond_gap(points, ~placeholder, _WRONG_GAP, _MIN_CORE, _FEW)
    placeholder |= wrong & at_zero
    rest = ~(placeholder | wrong)
    odd, odd_core_m = _beyond_gap(points, rest, _ODD_GAP, _MIN_CORE_FOR_ODD, _FEW)
    if not odd.any():
        odd, odd_core_m = _beyond_gap(points, rest, _WRONG_GAP, 2, 0.5)
    piled = at_zero & rest & ~odd
    found = [
        Suspects(placeholder, "position 0,0 looks like a placeholder", True),
        Suspects(wrong & ~placeholder, _far(core_m), True),
        Suspects(odd, _far(odd_core_m), False),
        Suspects(
            piled & (piled.sum() >= _MIN_PILE), "several nodes at 0,0, which may be a placeholder", False
        ),
    ]
    return [suspects for suspects in found if suspects.rows.any()]


def _far(core_m: float) -> str:
    size = f"{core_m / 1000:,.0f} km" if core_m >= 10_000 else f"{core_m:.4g} m"
    return f"far from the other nodes, which lie within {size} of their centre"


def _beyond_gap(points: Floats, among: Flags, gap: float, min_core: int, share: float) -> tuple[Flags, float]:
    """The rows past the first jump in distance from the centre, and the distance before that jump.

    A shared position counts once, so that a placeholder stands out even if most rows have it.
    """
    distinct = np.unique(points[among], axis=0)
    core = max(min_core, len(distinct) - max(2, int(share * len(distinct))), len(distinct) // 2 + 1)
    if core < len(distinct):
        centre = np.median(distinct, axis=0)
        distances = np.sort(np.linalg.norm(distinct - centre, axis=1))[core - 1 :]
        jumps = np.flatnonzero(distances[1:] > gap * distances[:-1])
        if len(jumps):
            core_m = float(distances[jumps[0]])
            return among & (np.linalg.norm(points - centre, axis=1) > 2 * core_m), core_m
    return np.zeros(len(points), dtype=np.bool_), 0.0
