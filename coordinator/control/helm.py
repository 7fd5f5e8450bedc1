"""The one place where a plan is put in force, whoever made it."""

import logging
import math

import numpy as np

from hushnet.coordinator.control import memory
from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.learning.healing import Limits
from hushnet.coordinator.model.arrays import Flags, as_readings
from hushnet.coordinator.model.battery import MC_PER_MAH, find_board
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.scoring import Score
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.rows import plan_from_text, plan_to_text

log = logging.getLogger(__name__)


def expected(score: Score) -> str:
    return f"expected loss {100 * score.loss:.2f} % at {score.tx_per_event:.2f} reports per event"


def changed_nodes(first: Plan, second: Plan) -> Flags:
    alike = np.isclose(as_readings(first.thresholds), as_readings(second.thresholds), 0, 0, equal_nan=True)
    return np.asarray(~alike | (first.slots != second.slots))


class Helm:
    def __init__(self, coordinator: Coordinator, settings: Settings) -> None:
        self.coordinator, self.settings, self.site = coordinator, settings, coordinator.site
        self.memory = memory.Memory.from_bytes(coordinator.store.recall(memory.KEY), coordinator.store.name)
        self._checkin_mc = find_board(settings.board).checkin_mc
        self._index = {node: index for index, node in enumerate(self.site.nodes.ids)}
        for node in settings.pins:
            self.index_of(node)

    def index_of(self, node: str) -> int:
        if node not in self._index:
            raise InputError(f"no node {node!r} in {self.settings.nodes}")
        return self._index[node]

    @property
    def plan(self) -> Plan | None:
        return self.coordinator.current.plan if self.coordinator.current else None

    @property
    def plan_id(self) -> int:
        return self.coordinator.current.id if self.coordinator.current else 0

    @property
    def base(self) -> Plan:
        return plan_from_text(self.memory.base)

    @property
    def pins(self) -> dict[str, float | None]:
        """From the site file and from the operator, whose word is the later. None is standby."""
        from_file = {node: None if pin == "standby" else pin for node, pin in self.settings.pins.items()}
        return {node: pin for node, pin in (from_file | self.memory.pins).items() if node in self._index}

    def limits(self) -> Limits:
        members = self.coordinator.roster.members
        dead = [index for index, member in enumerate(members) if member.state == "dead"]
        pins = {self._index[node]: math.nan if pin is None else pin for node, pin in self.pins.items()}
        return Limits(dead, pins)

    def signature(self, limits: Limits) -> str:
        ids = self.site.nodes.ids
        return repr(
            (sorted(ids[i] for i in limits.dead), sorted((ids[i], p) for i, p in limits.pins.items()))
        )

    def adopt(self, plan: Plan, made_for: Limits, reason: str, now: float) -> None:
        """Make `plan` the base and put it in force."""
        pushed = made_for.to_push(plan, self.plan)
        self.memory.base = plan_to_text(pushed)
        self.memory.base_dead = [self.site.nodes.ids[index] for index in made_for.dead]
        self.memory.served = self.signature(made_for)
        self.push(pushed, reason, now)

    def push(self, plan: Plan, reason: str, now: float) -> None:
        """Put `plan` in force with today's pins, and leave the base as it is."""
        current = self.plan
        plan = self.limits().to_push(plan, current)
        if current is not None:
            # Each node that gets a new config spends a check-in on confirming it.
            changed = np.count_nonzero(changed_nodes(plan, current))
            reason += f"; configs to push: {changed} ({changed * self._checkin_mc / MC_PER_MAH:.2f} mAh)"
        if np.isnan(plan.thresholds).all():
            log.warning("every node is on standby under this plan: no alarm can be raised")
        self.coordinator.apply(plan, reason, now)
        self.save()

    def save(self) -> None:
        self.coordinator.remember(memory.KEY, self.memory.to_bytes())
