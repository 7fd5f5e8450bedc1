"""Reading the times of a walk test."""

import logging
import math
import re
from datetime import datetime
from pathlib import Path

from hushnet.coordinator.files.cells import clean
from hushnet.coordinator.files.headers import assign
from hushnet.coordinator.files.limits import MAX_NODES_BYTES
from hushnet.coordinator.files.margins import without_margins
from hushnet.coordinator.files.problems import BadRowError, BadRows, shown
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.files.table import find_table
from hushnet.coordinator.settings.tables import DEFAULT_TABLE_SETTINGS, TableSettings

logger = logging.getLogger(__name__)

_LATEST_S = 1e11
"""The year 5138. Anything later is in milliseconds."""
_EARLIEST_LIKELY_S = 1e9
"""The year 2001. Anything earlier is probably a stopwatch's time or a spreadsheet's day number."""


def parse_time(value: object) -> float:
    """Unix seconds, or ISO 8601, which without an offset is local time. Raises ValueError."""
    text = str(value).strip()
    try:
        seconds = float(text.replace(",", "."))
    except ValueError:
        try:
            # A date alone would pass as midnight.
            seconds = datetime.fromisoformat(text).timestamp() if re.search(r"\d[Tt ]\d", text) else math.nan
        except (ValueError, OverflowError, OSError):
            seconds = math.nan
    if not 0 < seconds < _LATEST_S:
        raise ValueError("a time must be Unix seconds or like 2026-03-01T14:05:00+01:00")
    return seconds


def read_walks(path: str | Path, options: TableSettings = DEFAULT_TABLE_SETTINGS) -> list[float]:
    """Unix seconds in file order. A header without rows is a walk test that hasn't begun."""
    source = Source(path, MAX_NODES_BYTES, options.encoding)
    table = find_table(source, "walks", options.sheet, lambda row, _: len(_roles(row)), "a time column")
    columns = table.columns(_roles(table.header))
    bad = BadRows(table.name, table.grid.unit, options.skip_bad_rows)
    times = []
    for line, cells in without_margins(table, table.rows()):
        try:
            table.check_width(cells)
            times.append(_time({role: clean(cells[column]) for role, column in columns.items()}))
        except BadRowError as error:
            bad.add(line, error)
    bad.settle(len(times))
    if times and min(times) < _EARLIEST_LIKELY_S:
        logger.warning("%s: time %g is read as Unix seconds, which is before 2001", table.name, min(times))
    return times


def _roles(header: list[str]) -> dict[str, list[int]]:
    found = assign(header, ("time", "date"), {})
    return found if "time" in found else {}


def _time(cell: dict[str, str]) -> float:
    text = cell["time"]
    if "date" in cell and re.match(r"\d\d?:", text):
        # A workbook's dates come with a time of midnight, and ISO 8601 wants two digits for the hour.
        text = f"{cell['date'].removesuffix(' 00:00:00')} {'0' if text[1] == ':' else ''}{text}"
    try:
        return parse_time(text)
    except ValueError as error:
        raise BadRowError(f"{error}, not {shown(text)}") from None
