"""Reading recorded events, in wide or long form."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.headers import assign, candidates
from hushnet.coordinator.files.ids import IdIndex
from hushnet.coordinator.files.limits import MAX_READINGS_BYTES
from hushnet.coordinator.files.problems import counted, listed
from hushnet.coordinator.files.readings_long import read_long
from hushnet.coordinator.files.readings_wide import node_columns, read_wide
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.files.table import find_table
from hushnet.coordinator.model.arrays import Readings
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.settings.tables import DEFAULT_TABLE_SETTINGS, TableSettings

logger = logging.getLogger(__name__)

_LONG_ROLES = ("event", "node", "reading")
# What loggers and public data sets write for "not heard".
_HIGH_MARKERS = (0, 100, 127, 255, 999, 9999)
_LOW_MARKERS = (-200, -255, -999, -1000, -9999, -32768, -99999)
_MARKER_GAP = 15
"""How far from every other reading such a value must be to look like a marker."""


def read_readings(
    path: str | Path, ids: Sequence[str], options: TableSettings = DEFAULT_TABLE_SETTINGS
) -> EventTable:
    """Every event in file order, with the readings of the nodes that heard it. No floor is applied."""
    index = IdIndex(ids)

    def judge(header: list[str], rivalled: bool) -> int:
        if _long_columns(header, index, options):
            return len(ids) + 1
        found = node_columns(header, index)
        # A row of data has ids too: one in the long form, and by chance any that are numbers.
        words = sum(any(map(str.isalpha, ids[node])) for node in found)
        return 0 if found and rivalled and words < 2 and not candidates(header, "event") else len(found)

    expected = (
        f"a column per node ({listed(ids[:3])}{', ...' if len(ids) > 3 else ''}), "
        "or else event, node and reading, which --columns can name"
    )
    table = find_table(
        Source(path, MAX_READINGS_BYTES, options.encoding), "readings", options.sheet, judge, expected
    )
    if long := _long_columns(table.header, index, options):
        events, present = read_long(table, ids, table.columns(long), options)
    else:
        found = node_columns(table.header, index)
        events, present = read_wide(table, ids, found, options), set(found)
    if not len(events):
        raise InputError(f"{table.name}: no events below the header")
    if absent := [node for position, node in enumerate(ids) if position not in present]:
        count, part = counted(len(absent), "node"), "row" if long else "column"
        logger.warning("%s: no %s for %s, taken to hear nothing: %s", table.name, part, count, listed(absent))
    if options.not_heard is None and (marker := _likely_marker(events.readings)) is not None:
        logger.warning(
            "%s: %d counts as a reading; if it means not heard, give --not-heard=%d",
            table.name,
            marker,
            marker,
        )
    return events


def _long_columns(header: list[str], index: IdIndex, options: TableSettings) -> dict[str, list[int]]:
    """Empty unless this is the header of the long form."""
    named: dict[str, str] = {role: name for role, name in options.columns.items() if role in _LONG_ROLES}
    if "node" not in named and candidates(header, "id", options.columns.get("id", "")):
        named["node"] = options.columns["id"]
    found = assign(header, _LONG_ROLES, named)
    if len(found) < len(_LONG_ROLES):
        return {}
    # A wide table may describe its events with such columns too, but only it has nodes in its header.
    return {} if "node" not in named and any(index.exact(text) is not None for text in header) else found


def _likely_marker(readings: Readings) -> int | None:
    if not len(readings):
        return None
    low, high = readings.min(), readings.max()
    if (
        high in _HIGH_MARKERS
        and low < 0
        and readings.max(where=readings < high, initial=-np.inf) < -_MARKER_GAP
    ):
        return int(high)
    if (
        low in _LOW_MARKERS
        and low < high
        and readings.min(where=readings > low, initial=np.inf) > low + _MARKER_GAP
    ):
        return int(low)
    return None
