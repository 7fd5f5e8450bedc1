"""Reading and writing plan.csv."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.export import unguard, write_csv
from hushnet.coordinator.files.table import number, read_rows
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.settings.tables import DEFAULT_TABLE_SETTINGS, TableSettings


def write_plan(path: str | Path, plan: Plan) -> None:
    rows = zip(plan.ids, plan.thresholds.tolist(), plan.slots.tolist(), strict=True)
    write_csv(path, ("id", "threshold", "slot"), rows)


def read_plan(path: str | Path, ids: Sequence[str], options: TableSettings = DEFAULT_TABLE_SETTINGS) -> Plan:
    rows = {unguard(row["id"]): row for _, row in read_rows(path)}
    if set(rows) != set(ids):
        raise InputError(f"{path}: its ids differ from the nodes': {sorted(set(rows) ^ set(ids))}")
    thresholds = [number(str(path), rows[i]["threshold"]) if rows[i]["threshold"] else np.nan for i in ids]
    return Plan(tuple(ids), np.array(thresholds), np.array([int(rows[i]["slot"]) for i in ids]))
