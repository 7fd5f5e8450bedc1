"""The JSON that tells the world of an event."""

import json
from datetime import UTC, datetime
from functools import lru_cache

from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.store.rows import AlarmRow, ReportRow

ALARM_VERSION = 1

_quoted = json.JSONEncoder().encode


def alarm_id(node: str, boot: int, seq: int) -> str:
    """Made from the first report alone, so it is the same however often it is raised."""
    return f"{node}-{boot:08x}-{seq}"


@lru_cache(maxsize=64)
def _iso_second(unix_s: int) -> str:
    return datetime.fromtimestamp(unix_s, UTC).isoformat().removesuffix("+00:00")


def iso_time(unix_s: float) -> str:
    second, millisecond = divmod(round(unix_s * 1e6) // 1000, 1000)
    return f"{_iso_second(second)}.{millisecond:03}Z"


def make_alarm(site_name: str, nodes: Nodes, index: int, report: ReportRow) -> AlarmRow:
    """Written out by hand, since `json.dumps` is slow. Every number in it is finite."""
    x, y = nodes.xy[index].tolist()
    time = "null" if report.at is None else f'"{iso_time(report.at)}"'
    body = (
        f'{{"version": {ALARM_VERSION}, "id": {_quoted(report.alarm)}, "site": {_quoted(site_name)}, '
        f'"node": {_quoted(report.node)}, "x": {x}, "y": {y}, "reading": {report.reading}, '
        f'"time": {time}, "received": "{iso_time(report.received_at)}"}}'
    )
    at = report.received_at if report.at is None else report.at
    return AlarmRow(report.alarm, at, report.node, report.reading, body.encode())
