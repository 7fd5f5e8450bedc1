"""Nodes and their totals as JSON: the same for the page, the terminal, metrics and Home Assistant."""

import math
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from hushnet.coordinator.core.alarms import iso_time
from hushnet.coordinator.core.roster import Member
from hushnet.coordinator.history.reader import Json
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.rows import PlanRow
from hushnet.protocol.messages import FAULT_NAMES

API_VERSION = 1
LOW_BATTERY_PERCENT = 15
TOTALS = ("total", "alive", "dead", "unseen", "confirmed", "standby", "pinned", "with_problems")


def finite(value: float) -> float | None:
    """JSON has neither NaN nor infinity."""
    return float(value) if math.isfinite(value) else None


def battery_percent(battery_mv: int | None, settings: Settings) -> int | None:
    """A straight line from empty to full: a rough guide, since real cells sag unevenly."""
    if battery_mv is None:
        return None
    span_mv = max(settings.battery_full_mv - settings.battery_empty_mv, 1)
    return min(max(round(100 * (battery_mv - settings.battery_empty_mv) / span_mv), 0), 100)


def fault_names(bits: int) -> list[str]:
    names = [name for bit, name in FAULT_NAMES.items() if bits & bit]
    unknown = bits & ~sum(FAULT_NAMES)
    return [*names, f"fault {unknown:#x}"] if unknown else names


def plan_view(row: PlanRow | None) -> Json | None:
    return row and {"id": row.id, "time": iso_time(row.at), "reason": row.reason}


@dataclass(frozen=True)
class SiteState:
    """What is known of the nodes, from a running gateway or from its database. All in the nodes' order."""

    settings: Settings
    nodes: Nodes
    members: Sequence[Member]
    pins: Collection[str]
    chattering: Collection[str]
    planned: Sequence[float | None]
    """The thresholds of the plan in force: NaN for standby, None for a node that no plan knows yet."""

    def problems(self, member: Member) -> list[str]:
        """What needs a visit, apart from being dead or unseen."""
        problems = fault_names(member.faults) if member.faults else []
        percent = battery_percent(member.battery_mv, self.settings)
        if percent is not None and percent <= LOW_BATTERY_PERCENT:
            problems.append("low battery")
        if member.dropped_reports:
            problems.append(f"dropped {member.dropped_reports} reports")
        if member.id in self.chattering:
            problems.append("chattering")
        return problems

    def on_standby(self, index: int) -> bool:
        return math.isnan(self.planned[index] or 0)

    def confirmed(self, index: int) -> bool:
        """Whether the node holds what the plan says. A raised threshold may not even have been sent yet."""
        member, planned = self.members[index], self.planned[index]
        if planned is None or member.config is None or not member.confirmed:
            return False
        held = member.config.threshold
        if held is None or math.isnan(planned):
            return held is None and math.isnan(planned)
        floor = -math.inf if member.config.floor is None else member.config.floor
        return math.isclose(held, max(planned, floor), rel_tol=1e-6, abs_tol=1e-38)  # A node has 32 bits.

    def node(self, index: int) -> Json:
        member, planned = self.members[index], self.planned[index]
        x, y = self.nodes.xy[index].tolist()
        return {
            "id": member.id,
            "label": self.nodes.labels[index] if self.nodes.labels else "",
            "x": x,
            "y": y,
            "state": member.state,
            "threshold": None if planned is None else finite(planned),
            "standby": self.on_standby(index),
            "slot": member.config.slot if member.config else None,
            "confirmed": self.confirmed(index),
            "pinned": member.id in self.pins,
            "battery_mv": member.battery_mv,
            "battery_percent": battery_percent(member.battery_mv, self.settings),
            "last_contact": None if member.last_seen is None else iso_time(member.last_seen),
            "problems": self.problems(member),
        }

    def totals(self, indices: range) -> Counter[str]:
        """Every key is there, also at 0. Add up the totals of several ranges with `update`."""
        totals = Counter(dict.fromkeys(TOTALS, 0))
        for index in indices:
            member = self.members[index]
            totals["total"] += 1
            totals[member.state] += 1
            totals["confirmed"] += self.confirmed(index)
            totals["standby"] += self.on_standby(index)
            totals["pinned"] += member.id in self.pins
            totals["with_problems"] += bool(self.problems(member))
        return totals
