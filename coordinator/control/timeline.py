"""How the site has done over time, as far as the journals show."""

from typing import NamedTuple


class Point(NamedTuple):
    """The events of one stretch of time, ending at `at`. Shares are of those events."""

    at: float
    events: int
    loss: float
    tx_per_event: float
    equal_loss: float
    """What the best equal threshold would have done with the same events."""
    equal_tx_per_event: float
