"""Finding the table of nodes in a file, and the columns that matter in it."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path

from hushnet.coordinator.files.cells import is_comment
from hushnet.coordinator.files.delimited import text_grids
from hushnet.coordinator.files.geojson import is_json, read_geojson
from hushnet.coordinator.files.headers import assign, key
from hushnet.coordinator.files.limits import MAX_NODES_BYTES
from hushnet.coordinator.files.problems import shown
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.files.table import NoHeaderError, Table, find_table, head
from hushnet.coordinator.files.xlsx import ZIP_MAGIC
from hushnet.coordinator.settings.tables import TableSettings

logger = logging.getLogger(__name__)

_ROLES = ("id", "x", "y", "lat", "lng", "floor", "gain", "label")
_METRES, _DEGREES = {"x", "y"}, {"lat", "lng"}
_NUMBER = re.compile(r"[+-]?\d+([.,]\d+)?([eE][+-]?\d+)?")


def open_nodes(path: str | Path, options: TableSettings) -> tuple[Table, dict[str, int]]:
    """The roles include `id`, and either `x` and `y` or `lat` and `lng`."""
    source = Source(path, MAX_NODES_BYTES, options.encoding)
    named: dict[str, str] = {role: header for role, header in options.columns.items() if role in _ROLES}
    is_text = not source.start.startswith(ZIP_MAGIC)
    if is_text and is_json(source):
        return read_geojson(source, named)
    try:
        table = find_table(
            source, "nodes", options.sheet, lambda row, _: bool(_roles(row, named)), _expected(named)
        )
    except NoHeaderError:
        bare = _without_header(source) if is_text and not named else None
        if bare is None:
            raise
        logger.warning("%s: no header row, so its three columns are read as id, x, y", source.name)
        return bare, {"id": 0, "x": 1, "y": 2}
    return table, table.columns(_roles(table.header, named))


def _roles(header: list[str], named: Mapping[str, str]) -> dict[str, list[int]]:
    """Empty unless the row has all that a table of nodes needs."""
    found = assign(header, _ROLES, named)
    if any(role not in found for role, name in named.items() if name):
        return {}
    # pandas and R write their row names first, under no heading.
    if "id" not in found and header and key(header[0]) in ("", "unnamed0"):
        found["id"] = [0]
    in_degrees = any(named.get(role) for role in _DEGREES) or not found.keys() >= _METRES
    needed, unused = (_DEGREES, _METRES) if in_degrees else (_METRES, _DEGREES)
    if not found.keys() >= {"id", *needed}:
        return {}
    return {role: columns for role, columns in found.items() if role not in unused}


def _expected(named: Mapping[str, str]) -> str:
    given = " and ".join(shown(header) for header in named.values() if header)
    usual = "an id, and x and y or lat and lng"
    if given:
        return f"{usual}, including {given} from --columns"
    return f"{usual}; name other columns like this: --columns id=HEADER,x=HEADER,y=HEADER"


def _without_header(source: Source) -> Table | None:
    """Only where every row is a name or a whole number, and then two numbers."""
    for grid in text_grids(source):
        rows = [[cell.strip() for cell in cells] for _, cells in head(grid) if not is_comment(cells)]
        if rows and all(
            len(row) == 3
            and (row[0].isdigit() or not _NUMBER.fullmatch(row[0]))
            and all(map(_NUMBER.fullmatch, row[1:]))
            for row in rows
        ):
            return Table(grid, 0, ["id", "x", "y"])
    return None
