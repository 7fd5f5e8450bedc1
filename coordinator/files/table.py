"""The one way in for all tables: finds the format, the separator and the header row."""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import SPACES, Grid, Row, clean, is_comment
from hushnet.coordinator.files.delimited import UnclosedQuoteError, text_grids
from hushnet.coordinator.files.headers import key
from hushnet.coordinator.files.problems import BadRowError, counted, listed
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.files.xlsx import ZIP_MAGIC, Workbook

MAX_TITLE_ROWS = 200
_LOOK_AHEAD_ROWS = 20
"""How far past a possible header to look for a better one."""

Judge = Callable[[list[str], bool], int]
"""Scores a row as a header, 0 if it is none. The flag says that a row above could as well be the header."""


class NoHeaderError(InputError):
    """No row looks like the header of the table that was asked for."""


@dataclass(frozen=True)
class Table:
    grid: Grid
    header_line: int
    header: list[str]

    @property
    def name(self) -> str:
        return self.grid.name

    @cached_property
    def separator(self) -> str | None:
        return self.grid.separator

    @cached_property
    def width(self) -> int:
        return len(self.header)

    def place(self, line: int) -> str:
        return f"{self.name}, {self.grid.unit} {line}"

    def rows(self, keep_empty: bool = False, pad: bool = True, ids: Container[str] = ()) -> Iterator[Row]:
        """The rows below the header, without comments and repeats of the header.

        `keep_empty` keeps rows of empty cells, though never blank lines, and `pad` fills up lines that end
        early. A row that can't be brought to the header's width safely is left for `check_width` to refuse.
        One that begins with any of `ids` is no comment.
        """
        width, separator = self.width, self.separator
        # A header of numbers only can't be told from a row of readings.
        has_words = any(char.isalpha() for char in "".join(self.header))
        for line, cells in self.grid.rows(self.header_line):
            if line <= self.header_line or (separator and not cells):
                continue
            first = cells[0].strip() if cells else ""
            if not first and not keep_empty and not clean("".join(cells)):
                continue
            if first.startswith(("#", "`")) and is_comment(cells) and first not in ids:
                continue
            if has_words and first == self.header[0] and list(map(clean, cells[:width])) == self.header:
                continue
            if len(cells) > width and (separator is None or not "".join(cells[width:]).strip()):
                del cells[width:]
            elif len(cells) < width and (separator is None or (separator != SPACES and pad)):
                cells += [""] * (width - len(cells))
            yield line, cells

    def check_width(self, cells: list[str]) -> None:
        if len(cells) == self.width:
            return
        if self.separator == SPACES:
            advice = "write NA in empty cells and put quotes round text with spaces"
        elif len(cells) < self.width:
            advice = "the row seems cut short"
        else:
            advice = "put quotes round text or numbers that contain the separator"
        raise BadRowError(f"{counted(len(cells), 'cell')} under a header of {self.width}; {advice}")

    def columns(self, candidates: Mapping[str, list[int]]) -> dict[str, int]:
        """The one column of each role."""
        for role, columns in candidates.items():
            if len(columns) > 1:
                names = [self.header[column] for column in columns]
                remedy = (
                    f"choose with --columns {role}=HEADER" if len(set(names)) > 1 else "rename or remove one"
                )
                raise InputError(f"{self.name}: columns {listed(names)} could each be {role}; {remedy}")
        return {role: columns[0] for role, columns in candidates.items()}


def find_table(source: Source, kind: str, sheet: str | None, judge: Judge, expected: str) -> Table:
    """`kind` is the usual title of such a sheet, and `expected` says in words what `judge` looks for."""
    if source.start.startswith(ZIP_MAGIC):
        return _find_sheet(source, kind, sheet, judge, expected)
    start = source.text_start()
    if not start.strip():
        raise InputError(f"{source.name}: the file is empty")
    grids = text_grids(source)
    found = [result for grid in grids if (result := _best_header(grid, judge))]
    if not found:
        raise _no_header(source.name, grids, expected)
    return max(found, key=lambda result: result[0])[1]


def _find_sheet(source: Source, kind: str, sheet: str | None, judge: Judge, expected: str) -> Table:
    workbook = Workbook(source)
    # One workbook may hold all of a site's tables, and then the named sheet is only one of them.
    for wanted in dict.fromkeys([sheet, None]):
        grids = workbook.grids(wanted)
        if wanted != sheet:
            grids = {title: grid for title, grid in grids.items() if key(title) == kind}
        found = {title: result[1] for title, grid in grids.items() if (result := _best_header(grid, judge))}
        found = {title: table for title, table in found.items() if key(title) == kind} or found
        if len(found) > 1:
            raise InputError(
                f"{source.name}: sheets {listed(list(found))} could each be the {kind}; choose with --sheet"
            )
        if found:
            return next(iter(found.values()))
    raise _no_header(source.name, workbook.grids(sheet).values(), expected)


def head(grid: Grid) -> Iterator[Row]:
    """The first rows that hold anything. A wrong separator may well trip over quotes, which ends them."""
    try:
        for line, cells in islice(grid.rows(None), MAX_TITLE_ROWS):
            if any(cell.strip() for cell in cells):
                yield line, cells
    except UnclosedQuoteError:
        return


def _best_header(grid: Grid, judge: Judge) -> tuple[int, Table] | None:
    best: tuple[tuple[int, bool], Table] | None = None
    widths: set[int] = set()
    for line, cells in head(grid):
        if best and line > best[1].header_line + _LOOK_AHEAD_ROWS:
            break
        header, commented = _as_header(cells, grid.separator)
        filled = sum(map(bool, header))
        rivalled = filled in widths if grid.separator == SPACES else filled <= max(widths, default=0)
        rank = judge(header, rivalled), not commented
        if rank[0] and (best is None or rank > best[0]):
            best = rank, Table(grid, line, header)
        if rank[0] or not commented:
            widths.add(filled)
    return (best[0][0], best[1]) if best else None


def _as_header(cells: list[str], separator: str | None) -> tuple[list[str], bool]:
    """NumPy and gnuplot write the header as a comment."""
    header = [clean(cell) for cell in cells]
    if separator == SPACES and header[0] == "#":
        return header[1:], True
    if header[0].startswith("# "):
        return [header[0][2:].strip(), *header[1:]], True
    return header, False


def _no_header(name: str, grids: Iterable[Grid], expected: str) -> NoHeaderError:
    def quotable(cells: Sequence[str]) -> bool:
        # Settings given in place of a table may hold a password.
        return not any("=" in cell or "://" in cell for cell in cells)

    rows = [
        (grid.separator != SPACES and len(filled) > 1, len(filled), -line, grid.unit, filled)
        for grid in grids
        for line, cells in islice(head(grid), _LOOK_AHEAD_ROWS)
        if quotable(filled := [clean(cell) for cell in cells if cell.strip()])
    ]
    if not rows:
        return NoHeaderError(f"{name}: found no header with {expected}")
    split, widest, *_ = max(rows)
    # Empty headings and cells make the header a little narrower or wider than its rows.
    _, _, line, unit, cells = max(
        (row for row in rows if row[0] == split and row[1] > widest / 2), key=lambda row: row[2]
    )
    return NoHeaderError(f"{name}: {unit} {-line} has {listed(cells)}, but the header needs {expected}")
