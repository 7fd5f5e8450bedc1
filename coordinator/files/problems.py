"""The wording of what is wrong with a table, and the rows that are wrong."""

import logging
from collections.abc import Iterable, Sequence

from hushnet.coordinator.errors import InputError

logger = logging.getLogger(__name__)

# A message stays one line that a person will read, whatever the file holds.
MAX_SHOWN_CHARS = 70
MAX_SHOWN_NAMES = 12
MAX_SHOWN_RANGES = 60
MAX_SHOWN_CAUSES = 4


class BadRowError(Exception):
    """A fault that affects one row only. The message is the cause, without the place."""


def shown(text: str) -> str:
    """The user's text in quotes, cut short, with control characters spelled out."""
    return repr(text if len(text) <= MAX_SHOWN_CHARS else text[:MAX_SHOWN_CHARS] + "...")


def listed(names: Sequence[str]) -> str:
    hidden = len(names) - MAX_SHOWN_NAMES
    return ", ".join(map(shown, names[:MAX_SHOWN_NAMES])) + (f" and {hidden} more" if hidden > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def places(unit: str, numbers: Iterable[int]) -> str:
    """Such as "line 7" or "lines 2-4, 9"."""
    ordered = sorted(numbers)
    runs: list[list[int]] = []
    for number in ordered:
        if runs and number <= runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    text = ", ".join(
        f"{first}-{last}" if first < last else str(first) for first, last in runs[:MAX_SHOWN_RANGES]
    )
    more = " and more" if len(runs) > MAX_SHOWN_RANGES else ""
    return f"{unit}{'s' if len(ordered) > 1 else ''} {text}{more}"


class BadRows:
    """Collects bad rows, so that one message names them all."""

    MAX_BEFORE_STOP = 1000
    """A large file that is wrong throughout is refused without reading the rest."""

    def __init__(self, name: str, unit: str, skip: bool) -> None:
        self._name, self._unit, self._skip = name, unit, skip
        self._by_cause: dict[str, list[int]] = {}
        self._count = 0

    def add(self, line: int, cause: object) -> None:
        key = str(cause)
        if key not in self._by_cause and len(self._by_cause) >= MAX_SHOWN_CAUSES:
            key = "other faults"
        self._by_cause.setdefault(key, []).append(line)
        self._count += 1
        if self._count >= self.MAX_BEFORE_STOP and not self._skip:
            raise InputError(
                f"{self._summary()}; stopped reading there. --skip-bad-rows leaves such rows out"
            )

    def settle(self, good_rows: int, other_way: str = "") -> None:
        """Raise if there were any, or only warn if the user chose to skip them and something is left."""
        if not self._count:
            return
        if not good_rows:
            raise InputError(f"{self._summary()}. No usable row is left{other_way}")
        if not self._skip:
            them = "it" if self._count == 1 else "them"
            raise InputError(
                f"{self._summary()}. Correct {them}, or leave {them} out with --skip-bad-rows{other_way}"
            )
        logger.warning("%s. Skipped %s", self._summary(), counted(self._count, "row"))

    def _summary(self) -> str:
        causes = (f"{places(self._unit, lines)}: {cause}" for cause, lines in self._by_cause.items())
        return f"{self._name}, {'; '.join(causes)}"
