"""What every kind of table comes down to: numbered rows of text cells."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from hushnet.coordinator.files.export import unguard

Row = tuple[int, list[str]]

SPACES = " "
"""The separator of a table whose cells are set apart by any white space."""

_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060"
_NO_VALUE = ("na", "n/a", "#n/a", "nan", "-nan", "null", "none", "<na>", "\\n", "-", "--", "\u2013", "\u2014")
NO_VALUE = frozenset(
    {"", "NaN"} | {spell(word) for word in _NO_VALUE for spell in (str.lower, str.upper, str.title)}
)
"""How people and their tools write that a number is missing."""


class Exact(str):
    """A cell that the file stores as a number, so that there is no doubt about its decimal mark."""

    __slots__ = ()

    @classmethod
    def of(cls, number: float) -> "Exact":
        """Without `.0`, since it may be an id."""
        return cls(repr(number).removesuffix(".0"))


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or text split at one separator."""

    name: str
    unit: str
    """What a row is called in messages."""
    separator: str | None
    """None where the file itself keeps cells apart."""
    rows: Callable[[int | None], Iterator[Row]]
    """Reads from the start. Takes the number of the header row, once that is known."""


def clean(cell: str) -> str:
    """The text that a person sees in the cell."""
    return unguard(cell.strip().strip(_INVISIBLE).strip())


def is_comment(cells: list[str]) -> bool:
    """`# a remark` is one, but `#1,2,3` is a node called #1."""
    first = cells[0].strip() if cells else ""
    if first.startswith("```"):  # The fence round a table that was copied from Markdown.
        return not any(cells[1:])
    if not first.startswith("#") or first in NO_VALUE or first[1:].strip().isdigit():
        return False
    return first[1:2] in ("", " ", "#") or len(cells) == 1 or (" " in first and not any(cells[1:]))
