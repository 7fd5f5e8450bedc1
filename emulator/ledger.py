"""The ground truth: what really became of each event. The coordinator never sees it."""

from dataclasses import dataclass

import numpy as np

from hushnet.emulator.radio import Fate
from hushnet.protocol.messages import Report

ReportKey = tuple[int, int, int]
"""Node index, boot id, sequence number."""


@dataclass(slots=True)
class EventRecord:
    at_ms: int
    real: bool = True
    reports: int = 0
    shared: int = 0
    """Reports of another event that stand for this one too, as both fell within a node's hold-off."""
    collided: int = 0
    retries: int = 0
    first_try: bool = False
    """A report's first try was acknowledged."""
    delivered: bool = False


@dataclass(slots=True)
class _Open:
    events: list[EventRecord]
    first_try_in_flight: bool = False


class Ledger:
    """An event counts as delivered only when the coordinator's ACK of it is seen."""

    def __init__(self, node_count: int) -> None:
        self.events: list[EventRecord] = []
        self.false_reports = self.configs_taken = 0
        self.reports_by_node = np.zeros(node_count, np.int64)
        self.acknowledged: set[ReportKey] = set()
        self._open: dict[ReportKey, _Open] = {}

    def happened(self, at_ms: int, real: bool) -> EventRecord:
        """A false trigger is not `real`, and is left out of `events`."""
        event = EventRecord(at_ms, real)
        if real:
            self.events.append(event)
        return event

    def queued(self, key: ReportKey, event: EventRecord) -> None:
        event.reports += 1
        self.reports_by_node[key[0]] += event.real
        self.false_reports += not event.real
        self._open[key] = _Open([event])

    def shared(self, key: ReportKey, event: EventRecord) -> None:
        event.shared += 1
        if key in self._open:
            self._open[key].events.append(event)
        else:
            event.first_try = event.delivered = True

    def sent(self, node: int, report: Report, fate: Fate) -> None:
        entry = self._open.get((node, report.boot, report.seq))
        if entry is None:
            return
        entry.first_try_in_flight = not report.retries and fate is Fate.PASSED
        if report.retries:
            entry.events[0].retries += 1
        elif fate is Fate.COLLIDED:
            for event in entry.events:
                event.collided += 1

    def answered(self, key: ReportKey, reached_node: bool) -> None:
        entry = self._open.get(key)
        if entry is None:
            return
        self.acknowledged.add(key)
        for event in entry.events:
            event.delivered = True
            event.first_try |= entry.first_try_in_flight
        if reached_node:
            del self._open[key]
