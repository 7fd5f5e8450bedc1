"""Reading and writing plan.csv."""

import logging
import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import SPACES, clean
from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.files.headers import assign
from hushnet.coordinator.files.ids import IdIndex
from hushnet.coordinator.files.limits import MAX_NODES_BYTES, MAX_SLOT
from hushnet.coordinator.files.numbers import Numbers
from hushnet.coordinator.files.problems import BadRowError, counted, listed, shown
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.files.table import Table, find_table
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.settings.tables import DEFAULT_TABLE_SETTINGS, TableSettings

logger = logging.getLogger(__name__)

_HEADER = ("id", "threshold", "slot")
"""This header is format version 1. Any later version adds the column below, holding its number."""
_VERSION = "format_version"


def write_plan(path: str | Path, plan: Plan) -> None:
    rows = zip(plan.ids, plan.thresholds.tolist(), plan.slots.tolist(), strict=True)
    write_csv(path, _HEADER, rows)


def read_plan(path: str | Path, ids: Sequence[str], options: TableSettings = DEFAULT_TABLE_SETTINGS) -> Plan:
    """The plan in the order of `ids`. No row is ever skipped, since each decides what a node reports."""
    table, columns = _open_plan(path, options)
    numbers = Numbers(table, [columns["threshold"]], options.decimal)
    index = IdIndex(ids)
    thresholds, slots = np.full(len(ids), np.nan), np.zeros(len(ids), dtype=np.int64)
    lines: dict[int, int] = {}
    for line, cells in table.rows(pad=False, ids=frozenset(ids)):
        try:
            if _VERSION in columns:
                _check_version(cells[columns[_VERSION] :])
            # Padding a row that was cut short would put its node on standby.
            if not columns["threshold"] < len(cells) <= table.width or table.separator == SPACES:
                table.check_width(cells)
            cell = {role: cells[column] if column < len(cells) else "" for role, column in columns.items()}
            node = _node(clean(cell["id"]), ids, index)
            if lines.setdefault(node, line) != line:
                raise BadRowError(
                    f"duplicate id {shown(ids[node])}, first on {table.grid.unit} {lines[node]}"
                )
            thresholds[node], slots[node] = _entry(cell, numbers, line)
        except BadRowError as error:
            raise InputError(f"{table.place(line)}: {error}") from None
    if missing := [node for position, node in enumerate(ids) if position not in lines]:
        raise InputError(
            f"{table.name}: no row for {counted(len(missing), 'node')}: {listed(missing)}; "
            "plan again, or add rows (an empty threshold is standby)"
        )
    if "slot" not in columns:
        logger.warning("%s: no slot column, so every node is in slot 0", table.name)
    return Plan(tuple(ids), thresholds, slots)


def _open_plan(path: str | Path, options: TableSettings) -> tuple[Table, dict[str, int]]:
    def roles(header: list[str]) -> dict[str, list[int]]:
        # A plan that hushnet wrote says `id`, whatever the table of nodes calls that column.
        found = assign(header, (*_HEADER, _VERSION), {})
        if "id" not in found and "id" in options.columns:
            found = assign(header, (*_HEADER, _VERSION), {"id": options.columns["id"]})
        return found if found.keys() >= {"id", "threshold"} or _VERSION in found else {}

    source = Source(path, MAX_NODES_BYTES, options.encoding)
    table = find_table(source, "plan", options.sheet, lambda row, _: len(roles(row)), ", ".join(_HEADER))
    columns = table.columns(roles(table.header))
    if not columns.keys() >= {"id", "threshold"}:
        raise InputError(f"{table.name}: this plan is in a newer format than version 1; upgrade hushnet")
    return table, columns


def _check_version(cells_from_version: list[str]) -> None:
    version = clean("".join(cells_from_version[:1]))
    if version != "1":
        raise BadRowError(
            f"plan format version {shown(version)}, but this release reads version 1; upgrade hushnet"
        )


def _node(name: str, ids: Sequence[str], index: IdIndex) -> int:
    if not name:
        raise BadRowError("the id is empty")
    node = index.exact(name)
    if node is not None:
        return node
    # Spreadsheets drop leading zeros and change case.
    alike = [known for known in ids if known.lstrip("0").casefold() == name.lstrip("0").casefold()]
    hint = f"did you mean {shown(alike[0])}?" if alike else "is this another site's plan?"
    raise BadRowError(f"id {shown(name)} is not one of the nodes; {hint}")


def _entry(cell: dict[str, str], numbers: Numbers, line: int) -> tuple[float, int]:
    standby = clean(cell["threshold"]).casefold() in ("", "standby")
    try:
        threshold = math.nan if standby else numbers.one(cell["threshold"], "threshold", line)
    except BadRowError as error:
        raise BadRowError(f"{error}; for standby leave it empty") from None
    text = clean(cell.get("slot", "0")) or ("0" if standby else "")
    whole = re.fullmatch(r"\+?0*([0-9]{1,3})([.,]0+)?", text)
    if not whole or int(whole[1]) > MAX_SLOT:
        raise BadRowError(
            f"slot is {shown(text) if text else 'empty'}, not a whole number from 0 to {MAX_SLOT}"
        )
    return threshold, int(whole[1])
