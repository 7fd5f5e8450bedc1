"""A recording with a row per reading: event, node, value."""

import logging
from array import array
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import SPACES, clean
from hushnet.coordinator.files.ids import IdIndex
from hushnet.coordinator.files.margins import without_margins
from hushnet.coordinator.files.problems import BadRowError, BadRows, listed, shown
from hushnet.coordinator.files.reading_cells import Positions, ReadingCells, check_size
from hushnet.coordinator.files.table import Table
from hushnet.coordinator.model.arrays import Ints, Readings
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.settings.tables import TableSettings

logger = logging.getLogger(__name__)

_REMEMBERED_CELLS = 1 << 17
"""Ids and readings repeat, and looking one up is many times faster than reading it again."""
_MIN_EVENTS_TO_DOUBT = 10
_POSITION_CHECK_ROWS = 10_000


def read_long(
    table: Table, ids: Sequence[str], columns: dict[str, int], options: TableSettings
) -> tuple[EventTable, set[int]]:
    """Events in the order of their first rows, and the nodes that have any row."""
    at_event, at_node, at_reading = columns["event"], columns["node"], columns["reading"]
    reader = ReadingCells(table, [at_reading], options)
    positions = Positions(table, table.header, options)
    bad = BadRows(table.name, table.grid.unit, options.skip_bad_rows)
    index = IdIndex(ids)
    present: set[int] = set()
    strangers: dict[str, None] = {}

    @lru_cache(maxsize=_REMEMBERED_CELLS)
    def node_of(cell: str) -> int | None:
        name = clean(cell)
        node = index.loose(name)
        if node is not None:
            present.add(node)
        elif name not in reader.not_heard:
            strangers[name] = None
        return node

    events: dict[str, int] = {}
    known: dict[str, float | None] = {}
    keys, readings, lines = array("q"), array("f"), array("q")
    for line, cells in without_margins(table, table.rows(pad=False, ids=frozenset(ids))):
        try:
            # A row may leave out an empty reading at its end, but no more than that.
            if max(at_event, at_node) < len(cells) < table.width and table.separator != SPACES:
                cells += [""] * (table.width - len(cells))
            table.check_width(cells)
            event, node, cell = cells[at_event].strip(), node_of(cells[at_node]), cells[at_reading]
            if not event:
                raise BadRowError("the event is empty")
            if cell in known:
                value = known[cell]
            else:
                plain = cell not in reader.not_heard and reader.numbers.quickly([cell])
                value = (
                    plain[0]
                    if plain and plain[0] != reader.marker_value
                    else reader.one(cell, cells[at_node], line)
                )
                if len(known) < _REMEMBERED_CELLS and table.separator:
                    known[cell] = value
            if node is None and value is not None and not cells[at_node].strip():
                raise BadRowError("a reading without a node")
        except BadRowError as error:
            bad.add(line, error)
            continue
        if event not in events:
            events[event] = len(events)
            positions.add(cells, line)
            check_size(table, len(events), len(readings))
        if node is not None and value is not None:
            keys.append(events[event] * len(ids) + node)
            readings.append(value)
            lines.append(line)
    bad.settle(len(events))
    check_size(table, len(events), len(readings))
    if strangers and not present:
        raise InputError(
            f"{table.name}: none of {listed(list(strangers))} is one of the nodes, {listed(ids)}"
        )
    if strangers:
        logger.warning("%s: ignored the readings of unknown nodes: %s", table.name, listed(list(strangers)))
    if len(events) == len(readings) >= _MIN_EVENTS_TO_DOUBT and len(present) > 1:
        name = shown(table.header[at_event])
        logger.warning("%s: one reading per event; all rows of an event need the same %s", table.name, name)

    unique, values = _without_repeats(table, ids, list(events), keys, readings, lines)
    starts = np.searchsorted(unique, np.arange(len(events) + 1) * len(ids)).astype(np.int64)
    nodes = (unique % len(ids)).astype(np.int32)
    # A log often has the receiver's position on each row, which is not where the event was.
    where = positions.result()
    if where is not None and not _same_within_events(table, at_event, positions.columns):
        where = None
    return EventTable(len(ids), starts, nodes, values, where), present


def _without_repeats(
    table: Table,
    ids: Sequence[str],
    events: list[str],
    keys: "array[int]",
    readings: "array[float]",
    lines: "array[int]",
) -> tuple[Ints, Readings]:
    """Sorted by key. A row that was logged twice does no harm, but two readings leave the right one open."""
    unique, first, inverse = np.unique(np.frombuffer(keys, np.int64), return_index=True, return_inverse=True)
    values = np.frombuffer(readings, dtype=np.float32)
    for row in np.flatnonzero(values != values[first][inverse]):
        event, node = divmod(keys[row], len(ids))
        raise InputError(
            f"{table.place(lines[row])}: node {shown(ids[node])} has a second, different reading of event "
            f"{shown(events[event])}; the first is on {table.grid.unit} {lines[first[inverse[row]]]}"
        )
    return unique, values[first]


def _same_within_events(table: Table, at_event: int, columns: list[int]) -> bool:
    seen: dict[str, list[str]] = {}
    for _, cells in islice(table.rows(), _POSITION_CHECK_ROWS):
        if len(cells) == table.width:
            position = [cells[column] for column in columns]
            if seen.setdefault(cells[at_event], position) != position:
                return False
    return True
