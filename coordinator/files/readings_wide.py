"""A recording with a row per event and a column per node."""

import logging
import math
from array import array
from collections.abc import Sequence
from itertools import compress
from operator import itemgetter

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import SPACES
from hushnet.coordinator.files.headers import key
from hushnet.coordinator.files.ids import IdIndex
from hushnet.coordinator.files.margins import without_margins
from hushnet.coordinator.files.problems import BadRowError, BadRows, places, shown
from hushnet.coordinator.files.reading_cells import Positions, ReadingCells, check_size
from hushnet.coordinator.files.table import Table
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.settings.tables import TableSettings

logger = logging.getLogger(__name__)


def node_columns(header: Sequence[str], index: IdIndex) -> dict[int, list[int]]:
    """The columns of each node that has any."""
    exact: dict[int, list[int]] = {}
    loose: dict[int, list[int]] = {}
    for column, text in enumerate(header):
        if (node := index.exact(text)) is not None:
            exact.setdefault(node, []).append(column)
        elif (node := index.loose(text)) is not None and key(text) not in ("x", "y", "event"):
            loose.setdefault(node, []).append(column)
    return loose | exact


class _Rows:
    """Turns rows into their nodes and readings, with no Python step per cell while the cells are plain."""

    def __init__(
        self, table: Table, ids: Sequence[str], columns: dict[int, int], options: TableSettings
    ) -> None:
        self._ids, self._nodes = ids, sorted(columns)
        at = [columns[node] for node in self._nodes]
        self._pick = itemgetter(*at) if len(at) > 1 else itemgetter(slice(at[0], at[0] + 1))
        self._cells = ReadingCells(table, at, options)
        self._has_markers = options.not_heard is not None

    def read(self, row: list[str], line: int) -> tuple[list[int], list[float]]:
        cells, reader = self._pick(row), self._cells
        heard = [cell not in reader.not_heard for cell in cells] if self._has_markers else cells
        values = reader.numbers.quickly(cells if all(heard) else list(compress(cells, heard)))
        if values is None:
            self._has_markers = True
            heard = [
                reader.one(cell, self._ids[node], line) for node, cell in zip(self._nodes, cells, strict=True)
            ]
            values = [value for value in heard if value is not None]
            heard = [value is not None for value in heard]
        nodes = self._nodes if len(values) == len(cells) else list(compress(self._nodes, heard))
        if not math.isnan(reader.marker_value) and reader.marker_value in values:
            real = [value != reader.marker_value for value in values]
            return list(compress(nodes, real)), list(compress(values, real))
        return nodes, values


def read_wide(
    table: Table, ids: Sequence[str], found: dict[int, list[int]], options: TableSettings
) -> EventTable:
    for node, at in found.items():
        if len(at) > 1:
            raise InputError(
                f"{table.place(table.header_line)}: node {shown(ids[node])} has {len(at)} columns"
            )
    columns = {node: at[0] for node, at in found.items()}
    last = max(columns.values())
    others = set(range(table.width)) - set(columns.values())
    rows = _Rows(table, ids, columns, options)
    positions = Positions(
        table, [text if at in others else "" for at, text in enumerate(table.header)], options
    )
    bad = BadRows(table.name, table.grid.unit, options.skip_bad_rows)
    starts, nodes, readings = array("q", [0]), array("i"), array("f")
    empty: dict[int, int] = {}
    short: list[int] = []
    labelled = True
    for line, cells in without_margins(table, table.rows(keep_empty=True, pad=False)):
        check_size(table, len(starts), len(readings))
        if not any(map(str.strip, cells)):
            if len(cells) > last:
                empty[len(starts) - 1] = line
                starts.append(len(readings))
            continue
        try:
            if len(cells) < table.width and table.separator != SPACES:
                if len(cells) <= last:
                    short.append(line)
                cells += [""] * (table.width - len(cells))
            table.check_width(cells)
            heard, values = rows.read(cells, line)
        except BadRowError as error:
            bad.add(line, error)
            continue
        nodes.fromlist(heard)
        readings.fromlist(values)
        starts.append(len(readings))
        positions.add(cells, line)
        labelled = labelled and any(cells[column].strip() for column in others)
    bad.settle(len(starts) - 1 - len(empty))
    if short:
        _warn(table, short, "fewer cells than the header; the nodes that are left out count as not heard")

    # Where every event has a name, a time or a place, a row with none of them only spaces the table out.
    spacers = list(empty) if labelled and others else _sheet_margin(table, empty, len(starts) - 1)
    unheard = [empty[event] for event in empty.keys() - spacers]
    if unheard:
        _warn(
            table,
            unheard,
            "only empty cells, so counted as events that no node heard; delete them if they aren't",
        )
    return EventTable(
        node_count=len(ids),
        starts=np.delete(np.frombuffer(starts, dtype=np.int64), spacers),
        nodes=np.frombuffer(nodes, dtype=np.int32),
        readings=np.frombuffer(readings, dtype=np.float32),
        positions=None if unheard else positions.result(),
    )


def _sheet_margin(table: Table, empty: dict[int, int], events: int) -> list[int]:
    """A sheet has empty rows below its table wherever a cell was ever formatted."""
    end = events
    while table.separator is None and end - 1 in empty:
        end -= 1
    return list(range(end, events))


def _warn(table: Table, lines: list[int], doubt: str) -> None:
    logger.warning("%s, %s: %s", table.name, places(table.grid.unit, lines), doubt)
