"""Calls into add-ons, which must never be able to stop an alarm."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable

log = logging.getLogger(__name__)


def worth_logging(count: int) -> bool:
    """True for the 1st, 2nd, 4th and so on, so that no flood can fill the log."""
    return count.bit_count() == 1


class Hooks:
    def __init__(self) -> None:
        self._failures: Counter[str] = Counter()

    def call(self, what: str, callbacks: Iterable[Callable[..., object]], *arguments: object) -> None:
        for callback in callbacks:
            try:
                callback(*arguments)
            except Exception:
                self._failures[what] += 1
                if worth_logging(self._failures[what]):
                    log.exception("%s failed (%d times so far)", what, self._failures[what])
