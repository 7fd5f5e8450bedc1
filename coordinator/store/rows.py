"""What the database holds, row by row. Times are Unix seconds on the gateway's clock."""

import json
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from hushnet.coordinator.model.plan import Plan


class ReportRow(NamedTuple):
    node: str
    boot: int
    seq: int
    at: float | None
    """When the reading passed the threshold; None if the node lost power before it could tell us."""
    received_at: float
    reading: float
    retries: int
    config_version: int
    alarm: str


class AlarmRow(NamedTuple):
    id: str
    at: float
    node: str
    reading: float
    payload: bytes
    """The JSON as published, so that publishing it again repeats it exactly."""


class CheckInRow(NamedTuple):
    node: str
    received_at: float
    payload: bytes


class PlanRow(NamedTuple):
    id: int
    at: float
    reason: str
    plan: Plan


@dataclass
class Batch:
    """Rows that are written together or not at all."""

    reports: list[ReportRow] = field(default_factory=list)
    alarms: list[AlarmRow] = field(default_factory=list)
    checkins: list[CheckInRow] = field(default_factory=list)
    published: list[str] = field(default_factory=list)
    plans: list[PlanRow] = field(default_factory=list)
    nodes: dict[str, str] = field(default_factory=dict)
    memory: dict[str, bytes] = field(default_factory=dict)

    def __bool__(self) -> bool:
        return any(vars(self).values())


def plan_to_text(plan: Plan) -> str:
    thresholds = [None if math.isnan(value) else value for value in plan.thresholds.tolist()]
    return json.dumps({"ids": plan.ids, "thresholds": thresholds, "slots": plan.slots.tolist()})


def plan_from_text(text: str) -> Plan:
    body = json.loads(text)
    return Plan(tuple(body["ids"]), np.array(body["thresholds"], float), np.array(body["slots"], np.int64))
