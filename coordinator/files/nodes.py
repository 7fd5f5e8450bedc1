"""Reading the table of nodes."""

from pathlib import Path

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.table import number, read_rows
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.settings.tables import DEFAULT_TABLE_SETTINGS, TableSettings


def read_nodes(path: str | Path, options: TableSettings = DEFAULT_TABLE_SETTINGS) -> Nodes:
    rows = read_rows(path)
    xy: dict[str, list[float]] = {}
    for place, row in rows:
        node, x, y = list(row.values())[:3]
        if node in xy:
            raise InputError(f"{place}: duplicate id {node!r}")
        xy[node] = [number(place, x), number(place, y)]
    floors = np.array([number(at, row["floor"]) if row.get("floor") else np.nan for at, row in rows])
    return Nodes(tuple(xy), np.array(list(xy.values())), None if np.isnan(floors).all() else floors)
