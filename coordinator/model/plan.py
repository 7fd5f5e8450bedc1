"""A threshold and a slot for each node."""

from dataclasses import dataclass

from hushnet.coordinator.model.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Plan:
    """Thresholds are NaN for standby and slots count from 0, both in the order of `ids`.

    Thresholds keep the precision they were given. Whoever compares one with a reading rounds both to
    32 bits first, as a board does.
    """

    ids: tuple[str, ...]
    thresholds: Floats
    slots: Ints
