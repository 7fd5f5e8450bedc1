"""Bounds how much of the disk and of the listeners' attention one node can take."""

from collections.abc import Hashable

# A node may send this many seconds' worth at once: many times a full outbox and a whole journal.
BURST_S = 60.0


class Limiter:
    """A token bucket for each key, kept as the time at which it is full again."""

    def __init__(self, per_s: float) -> None:
        self._cost_s = 1 / per_s
        self._full_at: dict[Hashable, float] = {}

    def admits(self, key: Hashable, now: float) -> bool:
        # The upper bound keeps a clock that was set back from silencing the node.
        full_at = min(max(self._full_at.get(key, now), now), now + BURST_S)
        admitted = full_at + self._cost_s <= now + BURST_S
        self._full_at[key] = full_at + self._cost_s if admitted else full_at
        return admitted
