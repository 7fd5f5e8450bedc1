"""What the wide and the long form of a recording share."""

import math
from array import array
from collections.abc import Iterable, Sequence

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import NO_VALUE, clean
from hushnet.coordinator.files.headers import assign, metres_per_unit
from hushnet.coordinator.files.limits import MAX_COORDINATE_M, MAX_EVENTS, MAX_READINGS
from hushnet.coordinator.files.numbers import Numbers
from hushnet.coordinator.files.problems import BadRowError, shown
from hushnet.coordinator.files.table import Table
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.settings.tables import TableSettings


def check_size(table: Table, events: int, readings: int) -> None:
    if events > MAX_EVENTS or readings > MAX_READINGS:
        raise InputError(
            f"{table.name}: more than the limit of {MAX_EVENTS:,} events or {MAX_READINGS:,} readings"
        )


class ReadingCells:
    """Tells readings from cells that mean "not heard"."""

    def __init__(self, table: Table, columns: Iterable[int], options: TableSettings) -> None:
        self.numbers = Numbers(table, columns, options.decimal)
        marker = (options.not_heard or "").strip()
        self.not_heard = NO_VALUE | {marker, marker.lower(), marker.upper(), marker.title()}
        try:
            self.marker_value = float(marker.replace(",", ".").replace("\u2212", "-"))
        except ValueError:
            self.marker_value = math.nan

    def one(self, cell: str, node: str, line: int) -> float | None:
        if cell in self.not_heard or clean(cell) in self.not_heard:
            return None
        try:
            value = self.numbers.one(cell, "its reading", line)
        except BadRowError as error:
            raise BadRowError(
                f"node {shown(node)}: {error} (if that means not heard, give it to --not-heard)"
            ) from None
        return None if value == self.marker_value else value


class Positions:
    """Where the events happened, kept only if plain x and y columns give that for every event."""

    def __init__(self, table: Table, free_header: Sequence[str], options: TableSettings) -> None:
        found = assign(free_header, "xy", {})
        self.columns = [at[0] for at in found.values() if len(at) == 1]
        self._scales = [metres_per_unit(table.header[column]) for column in self.columns]
        self._numbers = Numbers(table, self.columns, options.decimal)
        self._values = array("d") if len(self.columns) == 2 else None

    def add(self, cells: list[str], line: int) -> None:
        if self._values is None:
            return
        pair = [cells[column] for column in self.columns]
        try:
            self._values.extend(
                self._numbers.quickly(pair) or [self._numbers.one(cell, "", line) for cell in pair]
            )
        except (BadRowError, InputError):
            self._values = None

    def result(self) -> Floats | None:
        if not self._values:
            return None
        xy: Floats = np.frombuffer(self._values).reshape(-1, 2) * self._scales
        return xy if np.abs(xy).max() <= MAX_COORDINATE_M else None
