"""Numbers as people and spreadsheets write them."""

import logging
import math
import re
from collections.abc import Iterable, Sequence
from functools import cached_property

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import NO_VALUE, Exact, clean
from hushnet.coordinator.files.limits import MAX_READING
from hushnet.coordinator.files.problems import BadRowError, shown
from hushnet.coordinator.files.table import Table

logger = logging.getLogger(__name__)

_TYPOGRAPHY = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"}
)
_FULL_WIDTH = {0xFEE0 + ord(char): char for char in "+-.,0123456789"}
_PLAIN = re.compile(r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?P<group>[., '])\d{3}((?P=group)\d{3})*((?!(?P=group))[.,]\d+)?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_OTHER_MARK = {".": ",", ",": "."}
_MAX_EVIDENCE_CELLS = 20_000
"""Enough to find the decimal mark without reading a long recording twice."""

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?({_PART}) ?"
    rf"(?:[°º] ?(?:({_PART}) ?['\u2032] ?(?:({_PART}) ?(?:\"|''|\u2033))?)?)?"
    r" ?([NSEW]?)"
)


def _spelled_plainly(cell: str) -> str:
    return clean(cell).translate(_TYPOGRAPHY).translate(_FULL_WIDTH)


def _not_a_number(cell: str, what: str) -> BadRowError:
    if not clean(cell):
        return BadRowError(f"{what} is empty")
    if clean(cell).startswith("="):
        return BadRowError(
            f"{what} is a formula without a result, {shown(cell)}; open the sheet and save it again"
        )
    return BadRowError(f"{what} is {shown(clean(cell))}, not a finite number")


def degrees(cell: str, what: str, hemispheres: str, limit: float) -> float:
    """An angle such as `47.38`, `8,54 E` or `47°22'48"N`. `hemispheres` is "NS" or "EW"."""
    text = _spelled_plainly(cell).upper()
    if _PLAIN.fullmatch(text):
        value = float(text.replace(",", "."))
    else:
        match = _ANGLE.fullmatch(text)
        side = match[1] + match[5] if match else ""
        if not match or side not in ("", "+", "-", *hemispheres):
            raise _not_a_number(cell, what)
        whole, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.group(2, 3, 4))
        if max(minutes, seconds) > 60:
            raise _not_a_number(cell, what)
        value = (whole + minutes / 60 + seconds / 3600) * (-1 if side in ("-", hemispheres[1]) else 1)
    if abs(value) > limit:
        raise BadRowError(f"{what} is outside -{limit:g} to {limit:g} degrees")
    return value


class Numbers:
    """Reads the numbers in some columns of a table.

    Nearly every number shows its own decimal mark. For those like 1,234, the others in these columns decide.
    """

    def __init__(self, table: Table, columns: Iterable[int], decimal: str | None) -> None:
        self._table, self._columns, self._decimal = table, list(columns), decimal

    def one(self, cell: str, what: str, line: int, limit: float = MAX_READING) -> float:
        value = self.parse(cell, line)
        if value is None:
            raise _not_a_number(cell, what)
        if not abs(value) <= limit:
            raise BadRowError(f"{what} is {shown(clean(cell))}, beyond the limit of {limit:.2g}")
        return value

    def optional(self, cell: str, what: str, line: int) -> float:
        return math.nan if clean(cell) in NO_VALUE else self.one(cell, what, line)

    def parse(self, cell: str, line: int) -> float | None:
        if isinstance(cell, Exact):
            return float(cell)
        text = _spelled_plainly(cell)
        if _AMBIGUOUS.fullmatch(text):
            if self._mark is None:
                raise InputError(
                    f"{self._table.place(line)}: {shown(text)} may have decimals or thousands; "
                    "name the decimal mark with --decimal , or --decimal ."
                )
            text = text.replace(_OTHER_MARK[self._mark], "")
        elif not _PLAIN.fullmatch(text):
            grouped = _GROUPED.fullmatch(text)
            if not grouped:
                return None
            text = text.replace(grouped["group"], "")
        return float(text.replace(",", "."))

    def quickly(self, cells: Sequence[str]) -> list[float] | None:
        """What `one` gives for each cell, many times faster, or None if any cell needs a closer look."""
        joined = "\0".join(cells)
        if "_" in joined or self._table.separator is None:
            return None
        if "." in joined and self._mark != ".":
            return None
        if "," in joined:
            if self._mark != ",":
                return None
            cells = joined.replace(",", ".").split("\0")
        try:
            values = list(map(float, cells))
        except ValueError:
            return None
        return values if math.hypot(*values) < MAX_READING else None

    def _evidence(self) -> set[str]:
        """The first cells with a point or comma, however far down they are, and some of those without."""
        found: set[str] = set()
        marked = 0
        for _, row in self._table.rows():
            if len(row) != self._table.width:
                continue
            cells = [
                cell for cell in map(row.__getitem__, self._columns) if cell and not isinstance(cell, Exact)
            ]
            with_marks = [cell for cell in cells if "." in cell or "," in cell]
            found.update(cells if len(found) < _MAX_EVIDENCE_CELLS else with_marks)
            marked += len(with_marks)
            if marked >= _MAX_EVIDENCE_CELLS:
                break
        return set(map(_spelled_plainly, found))

    @cached_property
    def _mark(self) -> str | None:
        texts = self._evidence()
        doubtful = {text for text in texts if _AMBIGUOUS.fullmatch(text)}
        certain = {mark for text in texts - doubtful if (mark := _shown_mark(text))}
        if len(certain) == 1:
            return certain.pop()
        marks = certain | {text[-4] for text in doubtful}
        # This holds against the option too, which may be meant for another of the site's files.
        if self._table.separator == "," and "," not in marks:
            return "."
        if self._decimal or len(marks) > 1:
            return self._decimal
        whole = [text.lstrip("+-") for text in texts if text.lstrip("+-").isdigit()]
        usual = "," if self._table.separator == ";" else "."
        if marks <= {usual}:
            return usual
        if any(len(text) > 3 for text in whole):  # Thousands aren't grouped in this file.
            return marks.pop()
        if marks == {"."} and not whole:
            logger.warning(
                "%s: reading %s as a decimal; --decimal , makes it thousands", self._table.name, min(doubtful)
            )
            return "."
        return None


def _shown_mark(text: str) -> str | None:
    """The decimal mark that a number proves, by having it or by grouping thousands with the other."""
    if _PLAIN.fullmatch(text):
        return next((mark for mark in ".," if mark in text), None)
    if grouped := _GROUPED.fullmatch(text):
        return _OTHER_MARK.get(grouped["group"]) or _shown_mark(text.replace(grouped["group"], ""))
    return None
