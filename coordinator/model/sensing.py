"""Turns event positions into the table of who senses what, without ever holding events x nodes."""

import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from hushnet.coordinator.model.arrays import Floats, as_readings
from hushnet.coordinator.model.signal import Signal
from hushnet.coordinator.model.table import EventTable, join_tables

NOISE_LIMIT = 4.0
"""Noise is clipped at this many standard deviations, which gives every node a finite reach."""
_CHUNK_EVENTS = 1 << 16
"""Row numbers within a chunk fit 16 bits, which numpy sorts in linear time."""
_CHUNK_PAIRS = 1 << 20
_ROUNDING = 1 - 1e-6
"""A reading this little below a limit may still reach it once both are rounded to 32 bits."""
_REACH_CLASSES = 12
_THREADS = 2


@dataclass(frozen=True, eq=False)
class Sensors:
    """reading = gain x strength x signal(distance) x shadowing, with log-normal strength and shadowing."""

    xy: Floats
    gains: Floats
    signal: Signal
    shadowing: float
    strength_spread: float

    def reach_m(self, limits: Floats) -> Floats:
        """Beyond this distance a node's reading is always below its limit."""
        boost = math.exp(NOISE_LIMIT * (self.shadowing + self.strength_spread))
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.signal.distance(_ROUNDING * limits / (self.gains * boost))

    def sense(self, positions: Floats, limits: Floats, rng: np.random.Generator) -> EventTable:
        """The readings that reach each node's limit. A node whose limit is NaN senses nothing."""
        from scipy.spatial import cKDTree  # Slow to import, and a recorded site never needs it.

        extent = np.ptp(np.concatenate([self.xy, positions]), axis=0)
        diagonal = 1.01 * math.hypot(*extent) or 1.0
        reach = np.minimum(self.reach_m(limits), diagonal)
        listening = np.flatnonzero(~np.isnan(reach))
        # A tree search has one radius, so nodes are searched in classes of similar reach.
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = -2 * np.log2(reach[listening] / reach[listening].max(initial=0))
        classes = np.fmin(steps, _REACH_CLASSES).astype(int)
        groups = [listening[classes == value] for value in np.unique(classes)]
        trees = [(group.astype(np.int32), cKDTree(self.xy[group])) for group in groups]
        limits32 = as_readings(limits)

        def sense_chunk(points: Floats, seed: int) -> EventTable:
            noise = np.random.default_rng(seed)
            strengths = _log_normal(self.strength_spread, len(points), noise)
            event_tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
            found = [(np.empty(0, np.uint16), np.empty(0, np.int32), np.empty(0, np.float32))]
            for group, tree in trees:
                pairs = event_tree.sparse_distance_matrix(tree, reach[group].max(), output_type="ndarray")
                events, nodes = pairs["i"].astype(np.uint16), group[pairs["j"]]
                exact = self.signal.reading(pairs["v"]) * self.gains[nodes]
                if self.shadowing or self.strength_spread:
                    exact *= strengths[events] * _log_normal(self.shadowing, len(exact), noise)
                readings = as_readings(exact)
                kept = readings >= limits32[nodes]
                found.append((events[kept], nodes[kept], readings[kept]))
            events, nodes, readings = (np.concatenate(part) for part in zip(*found, strict=True))
            order = np.argsort(events, kind="stable")
            starts = np.concatenate([[0], np.cumsum(np.bincount(events, minlength=len(points)))])
            return EventTable(len(self.xy), starts, nodes[order], readings[order])

        covered = np.prod(np.minimum(2 * reach[listening, None] / np.maximum(extent, 1e-300), 1), axis=1)
        size = int(np.clip(_CHUNK_PAIRS / max(covered.sum(), 1), 1, _CHUNK_EVENTS))
        chunks = np.array_split(positions, max(1, math.ceil(len(positions) / size)))
        seeds = rng.integers(1 << 63, size=len(chunks)).tolist()
        if len(chunks) == 1:
            return replace(sense_chunk(positions, seeds[0]), positions=positions)
        with ThreadPoolExecutor(_THREADS) as pool:
            return replace(join_tables(list(pool.map(sense_chunk, chunks, seeds))), positions=positions)


def _log_normal(sigma: float, count: int, rng: np.random.Generator) -> Floats:
    if not sigma:
        return np.ones(count)
    return np.exp(sigma * np.clip(rng.standard_normal(count), -NOISE_LIMIT, NOISE_LIMIT))
