"""The time of day on a gateway that may have no battery clock."""

import logging
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

SMALLEST_STEP_S = 1.0  # NTP's slewing moves both clocks alike, so any larger difference is a step.


class WallClock:
    """Unix time. `on_step` hears by how much the clock was set, before anyone is given the new time."""

    def __init__(self, on_step: Callable[[float], None]) -> None:
        self._on_step = on_step
        self._offset_s = time.time() - time.monotonic()

    def __call__(self) -> float:
        now = time.time()
        step_s = now - time.monotonic() - self._offset_s
        if abs(step_s) > SMALLEST_STEP_S:
            self._offset_s += step_s
            log.warning("the clock was set by %+.0f s", step_s)
            self._on_step(step_s)
        return now
