"""Alarms and journals as tables."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from hushnet.coordinator.core.alarms import iso_time
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.files.nodes import read_nodes
from hushnet.coordinator.history.reader import reading
from hushnet.coordinator.learning.history import History
from hushnet.coordinator.learning.rebuild import rebuild_history
from hushnet.coordinator.loading import build_site
from hushnet.coordinator.settings import Settings

ALARM_COLUMNS = ("id", "time", "received", "node", "label", "x", "y", "reading")
LONG_COLUMNS = ("event", "time", "node", "reading")
# Beyond this a column per node makes a file of mostly commas, soon too large to read back.
MOST_WIDE_CELLS = 20_000_000

Target = Path | TextIO


def export_alarms(settings: Settings, target: Target, since: float, until: float) -> int:
    """Oldest first. Returns how many there were."""
    nodes = read_nodes(settings.nodes, settings)
    labels = dict(zip(nodes.ids, nodes.labels or (), strict=False))
    count = 0

    def rows() -> Iterator[list[object]]:
        nonlocal count
        for alarm in alarms:
            count += 1
            alarm["label"] = labels.get(alarm["node"], "")
            yield [alarm[column] for column in ALARM_COLUMNS]

    with reading(settings.data_dir) as reader:
        alarms = reader.alarms_between(since, until)
        write_csv(target, ALARM_COLUMNS, rows())
    return count


def _events(history: History) -> Iterator[tuple[str, dict[int, object]]]:
    """Readings stay 32-bit numbers, which print with no more digits than they have."""
    table = history.table
    for event, at in enumerate(history.times.tolist()):
        row = slice(table.starts[event], table.starts[event + 1])
        yield iso_time(at), dict(zip(table.nodes[row].tolist(), table.readings[row], strict=True))


def write_readings(target: Target, ids: tuple[str, ...], history: History) -> None:
    """A column per node, or for a large history a row per reading. `read_readings` takes both."""
    # A header that names a node is taken for the wide form.
    if len(ids) * len(history) > MOST_WIDE_CELLS and set(ids).isdisjoint(LONG_COLUMNS):
        long = (
            [event, time, ids[node], value]
            for event, (time, heard) in enumerate(_events(history), start=1)
            for node, value in (heard or {0: None}).items()
        )
        return write_csv(target, LONG_COLUMNS, long)
    time_column = "time"
    while time_column in ids:
        time_column = f"event {time_column}"
    wide = ([time, *map(heard.get, range(len(ids)))] for time, heard in _events(history))
    write_csv(target, (time_column, *ids), wide)


def export_journals(settings: Settings, target: Target, since: float, until: float) -> int:
    """The events that the nodes' journals tell of, oldest first. Returns how many there were."""
    site = build_site(settings)
    with reading(settings.data_dir) as reader:
        checkins = reader.checkins_since(since - settings.checkin_s)
    history = rebuild_history(site, settings, checkins)
    history = history.take((since <= history.times) & (history.times < until))
    if not len(history):
        when = "" if (since, until) == (-math.inf, math.inf) else " in that time"
        raise InputError(
            f"{settings.data_dir}: the journals hold no event{when}; one counts once every living node has "
            "checked in after it"
        )
    write_readings(target, site.nodes.ids, history)
    return len(history)
