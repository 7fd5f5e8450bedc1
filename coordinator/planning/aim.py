"""What the user asks of a plan, checked once and then put to solvers table by table."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.problem import Objective, Problem

Pins = Mapping[str, float | Literal["standby"]]


@dataclass(frozen=True, eq=False)
class Aim:
    """The fields mean what those of `Problem` do, but pins go by node id."""

    max_loss: float = 0.01
    redundancy: int = 1
    ceiling: float | Floats | None = None
    max_share: float | None = None
    pins: Pins = field(default_factory=dict)
    objective: Objective = "true"
    start: Plan | None = None
    report_costs: Floats | None = None
    effort: float = 1.0

    def check(self, site: Site) -> None:
        if not 0 <= self.max_loss < 1:
            raise InputError(f"max_loss must be at least 0 and below 1, not {self.max_loss}")
        if self.max_share is not None and not 0 < self.max_share <= 1:
            raise InputError(f"max_share must be above 0 and at most 1, not {self.max_share}")
        if not 1 <= self.redundancy <= len(site.nodes):
            raise InputError(f"redundancy must be from 1 to the number of nodes, {len(site.nodes)}")
        if site.channel == "slotted" and self.redundancy > site.slots:
            raise InputError(
                f"redundancy {self.redundancy} needs {self.redundancy} slots: a slot delivers one report"
            )
        if self.objective not in ("true", "paper"):
            raise InputError(f"objective must be 'true' or 'paper', not {self.objective!r}")
        if self.objective == "paper" and (site.recorded is not None or self.redundancy > 1):
            raise InputError("the paper's closed forms know neither recorded readings nor redundancy")
        if self.start is not None and self.start.ids != site.nodes.ids:
            raise InputError("the plan to start from is for other nodes than the site's")
        floors = dict(zip(site.nodes.ids, site.floors, strict=True))
        for node, threshold in self.pins.items():
            if node not in floors:
                raise InputError(f"pins: there is no node {node!r}")
            if threshold == "standby":
                continue
            if isinstance(threshold, str) or not math.isfinite(threshold):
                raise InputError(f"pins: node {node!r}: {threshold!r} is neither a number nor 'standby'")
            if threshold < floors[node]:
                raise InputError(f"pins: node {node!r}: {threshold:g} is below its floor, {floors[node]:g}")

    def problem(self, site: Site, table: EventTable, max_loss: float) -> Problem:
        index = {node: number for number, node in enumerate(site.nodes.ids)}
        return Problem(
            site,
            table,
            max_loss,
            self.redundancy,
            pins={index[node]: np.nan if pin == "standby" else pin for node, pin in self.pins.items()},
            ceiling=self.ceiling,
            max_shares=None if self.max_share is None else np.full(len(index), self.max_share),
            report_costs=self.report_costs,
            start=self.start,
            objective=self.objective,
            effort=self.effort,
        )
