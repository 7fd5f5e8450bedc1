"""Reading recorded events."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hushnet.coordinator.files.table import number, read_rows
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.settings.tables import DEFAULT_TABLE_SETTINGS, TableSettings


def read_readings(
    path: str | Path, ids: Sequence[str], options: TableSettings = DEFAULT_TABLE_SETTINGS
) -> EventTable:
    rows = [[number(at, row[i]) if row.get(i) else np.nan for i in ids] for at, row in read_rows(path)]
    dense = np.array(rows, np.float32)
    heard = ~np.isnan(dense)
    starts = np.concatenate([[0], heard.sum(1).cumsum()])
    return EventTable(len(ids), starts, heard.nonzero()[1].astype(np.int32), dense[heard])
