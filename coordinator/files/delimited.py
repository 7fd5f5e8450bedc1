"""Text tables: CSV with any usual separator, and columns set apart by spaces."""

import csv
import re
from collections.abc import Iterator
from functools import partial
from itertools import chain

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import SPACES, Grid, Row
from hushnet.coordinator.files.source import Source

_SEPARATORS = (",", ";", "\t", "|")
_WORD = re.compile(r'"(?:[^"]|"")*"(?![^ \t\n])|[^ \t\n]+')
_Span = tuple[int, int]


class UnclosedQuoteError(InputError):
    """The text can't be split at this separator."""


def text_grids(source: Source) -> list[Grid]:
    """Every way to split the text, likeliest first. The header decides between them."""
    grids = [Grid(source.name, "line", mark, partial(_separated, source, mark)) for mark in _SEPARATORS]
    return [*grids, Grid(source.name, "line", SPACES, partial(_spaced, source))]


def _separated(source: Source, separator: str, _header_line: int | None) -> Iterator[Row]:
    record: list[str] = []

    def lines() -> Iterator[str]:
        # The extra line makes a quote that is left open on the last line span two, like any other.
        for line in chain(source.lines(), ["\n"]):
            record.append(line)
            yield line

    number = 1
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if len(record) > 1:
                # A stray quote swallows the rows after it without complaint, except in strict mode.
                list(csv.reader(record, delimiter=separator, skipinitialspace=True, strict=True))
            yield number, cells if record[0].strip(" \n") else []
            number += len(record)
            record.clear()
    except csv.Error:
        raise UnclosedQuoteError(
            f"{source.name}, line {number}: a quote is never closed, or a cell is far too long"
        ) from None


def _spaced(source: Source, header_line: int | None) -> Iterator[Row]:
    columns: list[_Span] = []
    for number, line in enumerate(source.lines(), 1):
        cells = [_unquoted(word) for word in _WORD.findall(line)] if '"' in line else line.split()
        if number == header_line:
            columns = [word.span() for word in _WORD.finditer(line.expandtabs()) if word[0] != "#"]
        elif columns and cells and len(cells) != len(columns):
            cells = _fitted(line.rstrip("\n"), columns) or cells
        yield number, cells


def _unquoted(word: str) -> str:
    return word[1:-1].replace('""', '"') if len(word) > 1 and word[0] == word[-1] == '"' else word


def _fitted(line: str, columns: list[_Span]) -> list[str] | None:
    """A row with empty cells, or with spaces inside one, if its layout shows which is which."""
    wide_gaps = re.split(r"[ \t]{2,}|\t", line.strip())
    if len(wide_gaps) == len(columns):
        return [_unquoted(cell) for cell in wide_gaps]
    try:
        single_spaces = next(csv.reader([line], delimiter=" "))
    except csv.Error:
        return None
    if len(single_spaces) == len(columns):
        return single_spaces
    return _aligned(line.expandtabs(), columns) if len(wide_gaps) > 1 else None


def _aligned(line: str, columns: list[_Span]) -> list[str] | None:
    """Each word must begin or end where one heading does."""
    by_start = {start: index for index, (start, _) in enumerate(columns)}
    by_end = {end: index for index, (_, end) in enumerate(columns)}
    cells = [""] * len(columns)
    for word in _WORD.finditer(line):
        index = by_start.get(word.start(), by_end.get(word.end()))
        if index is None or cells[index]:
            return None
        cells[index] = _unquoted(word[0])
    return cells
