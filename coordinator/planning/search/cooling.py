"""Sweeps the nodes while the heat falls, and steers the price of a report so the loss sits on target."""

from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Ints
from hushnet.coordinator.planning.problem import Problem, Progress
from hushnet.coordinator.planning.search.ladders import Batch
from hushnet.coordinator.planning.search.moves import Terms, propose
from hushnet.coordinator.planning.search.state import State

_PRICE_GAIN = 0.15
_PRICE_STEP = 0.12
"""The price moves by at most this share in a sweep; faster, and it overshoots."""
_HIGHEST_PRICE = 4.0
_SELECTIONS = 8
"""How often in a run the worst quarter of the copies gives way to the best."""
_SETTLING_SWEEPS = 30
_SETTLING_DISCOUNT = 0.8
_NOISE_POOL = 1 << 16


@dataclass(frozen=True, eq=False)
class Point:
    """A plan in the search's own terms, with the price at which it was found."""

    depths: Ints
    slots: Ints
    price: float


class Cooling:
    """One run over fixed ladders. It remembers the best point that any copy passes through."""

    def __init__(
        self,
        problem: Problem,
        colours: list[list[Batch]],
        start: Point,
        rng: np.random.Generator,
        pool: Executor,
    ) -> None:
        self._problem, self._colours, self._rng, self._pool = problem, colours, rng, pool
        copies = int(colours[0][0].copies[-1]) + 1
        self._state = State(problem, start.depths, start.slots, copies)
        self._prices = np.full(copies, start.price, dtype=np.float32)
        # At the lowest price a single event is worth any node's whole ladder.
        self._lowest_price = 0.5 / max(float((problem.depth_limits[1] * problem.costs).max()), 1)
        self._allowed = max(problem.allowed_losses, problem.hopeless)
        largest = max(batch.rungs.size for batches in colours for batch in batches)
        self._noise = rng.gumbel(size=largest + _NOISE_POOL).astype(np.float32)
        self.best, self._best_rank = start, (np.inf, np.inf)
        self._review()

    @property
    def avoidable_loss(self) -> float:
        return (int(self._short.min()) - self._problem.hopeless) / len(self._problem.table)

    def cool(self, heats: np.ndarray, least_price: float, move_slots: bool, progress: Progress) -> None:
        """Heats are in units of the price, so that they suit any target, but of `least_price` at least."""
        for sweep, heat in enumerate(heats, start=1):
            self._sweep(heat * np.maximum(self._prices, np.float32(least_price)), move_slots)
            self._steer_prices()
            if sweep % max(len(heats) // _SELECTIONS, 1) == 0:
                self._select()
            progress(sweep / len(heats))

    def settle(self, move_slots: bool) -> None:
        """Sweeps without heat, and lowers the price for any copy that is still over the target."""
        for _ in range(_SETTLING_SWEEPS):
            before = self._state.depths.copy()
            self._sweep(None, move_slots)
            over = (self._short > self._allowed) & (self._prices > self._lowest_price)
            if not over.any() and np.array_equal(before, self._state.depths):
                return
            self._prices[over] *= _SETTLING_DISCOUNT

    def _sweep(self, heats: np.ndarray | None, move_slots: bool) -> None:
        state, slot_count = self._state, self._problem.slots
        warm = heats is not None
        scale = self._prices if heats is None else heats.astype(np.float32)
        for batches in self._colours:
            terms = [
                Terms(
                    self._prices,
                    scale,
                    self._noise[int(self._rng.random() * _NOISE_POOL) :] if warm else None,
                    1 + int(self._rng.random() * (slot_count - 1)) if move_slots else 0,
                )
                for _ in batches
            ]
            if len(batches) == 1:
                state.apply(propose(state, batches[0], terms[0]))
            else:
                for move in list(self._pool.map(propose, [state] * len(batches), batches, terms)):
                    state.apply(move)
        self._review()

    def _review(self) -> None:
        state = self._state
        self._short = state.short()
        self._cost = (state.depths * self._problem.costs).sum(axis=1)
        over = np.maximum(self._short, self._allowed)
        copy = np.lexsort((self._cost, over))[0]
        if (rank := (float(over[copy]), float(self._cost[copy]))) < self._best_rank:
            self._best_rank = rank
            self.best = Point(state.depths[copy].copy(), state.slots[copy].copy(), float(self._prices[copy]))

    def _steer_prices(self) -> None:
        hopeless = self._problem.hopeless
        # The fractions let the price rise again when no avoidable loss is allowed and none occurs.
        room = (self._allowed - hopeless + 0.5) / (np.maximum(self._short - hopeless, 0) + 0.25)
        steps = np.exp(np.clip(_PRICE_GAIN * np.log(room), -_PRICE_STEP, _PRICE_STEP))
        self._prices = np.clip(self._prices * steps, self._lowest_price, _HIGHEST_PRICE).astype(np.float32)

    def _select(self) -> None:
        if quarter := len(self._prices) // 4:
            order = np.argsort(self._short + np.median(self._prices) * self._cost, kind="stable")
            self._state.overwrite(order[-quarter:], order[:quarter])
            self._prices[order[-quarter:]] = self._prices[order[:quarter]]
