"""Reading the table of nodes."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.headers import key, metres_per_unit
from hushnet.coordinator.files.ids import read_id, read_label
from hushnet.coordinator.files.limits import MAX_COORDINATE_M, MAX_NODES
from hushnet.coordinator.files.margins import without_margins
from hushnet.coordinator.files.node_columns import open_nodes
from hushnet.coordinator.files.numbers import Numbers, degrees
from hushnet.coordinator.files.outliers import find_suspects
from hushnet.coordinator.files.problems import BadRowError, BadRows, listed, places, shown
from hushnet.coordinator.files.projection import project
from hushnet.coordinator.files.table import Table
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.settings.tables import DEFAULT_TABLE_SETTINGS, TableSettings

logger = logging.getLogger(__name__)

_STOREYS = range(-3, 21)
_MAX_LIKELY_SPAN_M = 1e6


class _Node(NamedTuple):
    line: int
    id: str
    position: tuple[float, float]
    floor: float
    gain: float
    label: str


def read_nodes(path: str | Path, options: TableSettings = DEFAULT_TABLE_SETTINGS) -> Nodes:
    """Nodes in file order, from text, xlsx or GeoJSON, with positions in metres."""
    table, columns = open_nodes(path, options)
    in_degrees = "lat" in columns
    bad = BadRows(table.name, table.grid.unit, options.skip_bad_rows)
    rows = _read_rows(table, columns, options, bad)
    nodes = rows if options.keep_outliers or not rows else _plausible(table, rows, in_degrees, bad)
    bad.settle(len(nodes), " (--keep-outliers accepts the positions)" if len(nodes) < len(rows) else "")
    if not nodes:
        raise InputError(f"{table.name}: no nodes below the header")
    _check_unique(table, nodes)

    positions = np.array([node.position for node in nodes])
    labels = tuple(node.label for node in nodes)
    result = Nodes(
        ids=tuple(node.id for node in nodes),
        xy=project(positions) if in_degrees else positions,
        floors=_if_any([node.floor for node in nodes]),
        gains=_if_any([node.gain for node in nodes]),
        labels=labels if any(labels) else None,
    )
    for doubt in _doubts(table, columns, options, result):
        logger.warning("%s: %s", table.name, doubt)
    return result


def _read_rows(table: Table, columns: dict[str, int], options: TableSettings, bad: BadRows) -> list[_Node]:
    numeric = [columns[role] for role in ("x", "y", "floor", "gain") if role in columns]
    numbers = Numbers(table, numeric, options.decimal)
    scales = {axis: metres_per_unit(table.header[columns[axis]]) for axis in "xy" if axis in columns}
    nodes = []
    for count, (line, cells) in enumerate(without_margins(table, table.rows()), 1):
        if count > MAX_NODES:
            raise InputError(f"{table.name}: more than the limit of {MAX_NODES:,} nodes")
        try:
            table.check_width(cells)
            cell = {role: cells[column] for role, column in columns.items()}
            node = read_id(cell["id"])
            if scales:
                x, y = (numbers.one(cell[axis], axis, line, MAX_COORDINATE_M) * scales[axis] for axis in "xy")
            else:
                y, x = (
                    degrees(cell["lat"], "latitude", "NS", 90),
                    degrees(cell["lng"], "longitude", "EW", 360),
                )
            floor, gain = (
                numbers.optional(cell[role], role, line) if role in cell else math.nan
                for role in ("floor", "gain")
            )
            if gain <= 0:
                raise BadRowError("gain is a factor and must be above 0 (--columns gain= ignores the column)")
            nodes.append(_Node(line, node, (x, y), floor, gain, read_label(cell.get("label", ""))))
        except BadRowError as error:
            bad.add(line, error)
    return nodes


def _plausible(table: Table, nodes: list[_Node], in_degrees: bool, bad: BadRows) -> list[_Node]:
    refused: set[int] = set()
    for suspects in find_suspects(np.array([node.position for node in nodes]), in_degrees):
        found = [nodes[index] for index in np.flatnonzero(suspects.rows)]
        lines = [node.line for node in found]
        if suspects.wrong:
            refused.update(lines)
            for line in lines:
                bad.add(line, suspects.cause)
        else:
            logger.warning(
                "%s, %s (%s): %s. Kept; if that is right, --keep-outliers ends this warning",
                table.name,
                places(table.grid.unit, lines),
                listed([node.id for node in found]),
                suspects.cause,
            )
    return [node for node in nodes if node.line not in refused]


def _check_unique(table: Table, nodes: list[_Node]) -> None:
    """Not a row to skip: only the user knows which of the two is right."""
    first_lines: dict[str, int] = {}
    for node in nodes:
        first = first_lines.setdefault(node.id, node.line)
        if first != node.line:
            raise InputError(
                f"{table.place(node.line)}: duplicate id {shown(node.id)}, first on {table.grid.unit} {first}"
            )


def _if_any(values: list[float]) -> Floats | None:
    return None if all(map(math.isnan, values)) else np.array(values)


def _doubts(table: Table, columns: dict[str, int], options: TableSettings, nodes: Nodes) -> Iterator[str]:
    """Columns that may well mean something other than their header says."""
    span, reach = np.ptp(nodes.xy, axis=0).max(), np.abs(nodes.xy).max(axis=0)
    if "lat" in columns:
        if span > _MAX_LIKELY_SPAN_M and not options.keep_outliers:
            yield f"the nodes span {span / 1000:,.0f} km; if their positions are metres, use columns x and y"
    elif 0 < span < 1 and 2 < reach.max() <= 180 and reach.min() <= 90:
        x, y = (table.header[columns[axis]] for axis in "xy")
        remedy = shown(f"lng={x},lat={y}")
        yield f"the nodes lie within {span:.2g} m; if these are degrees, give --columns {remedy}"
    if (
        nodes.floors is not None
        and "floor" not in options.columns
        and key(table.header[columns["floor"]]) == "floor"
    ):
        floors = set(nodes.floors[~np.isnan(nodes.floors)].tolist())
        if floors <= set(_STOREYS) and max(floors) > 0:
            yield "floor is read as each node's noise level; if it is the storey, give --columns floor="
    marked = [node for node in nodes.ids if node.startswith("#")]
    if 0 < len(marked) < len(nodes):
        yield f"{listed(marked)} read as ids; to make a row a comment, put a space after the #"
