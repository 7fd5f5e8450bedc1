"""Who covers what under a plan, and where it is weak. Data only: the drawing is in `plots`."""

from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Channel, Site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.fitting.draws import Stream, draw, rng_for
from hushnet.coordinator.planning.gaps import BlindSpot, NewNode, best_new_node, blind_spots
from hushnet.coordinator.planning.scoring import Outcome, play

_EVENTS, _EVENTS_PER_NODE = 60_000, 60
_SENSED_EVENTS, _SENSED_EVENTS_PER_NODE = 5_000, 4
_CRITICAL_NODES = 5
NEARLY_EVERY_EVENT = 0.9


@dataclass(frozen=True)
class NodeCoverage:
    id: str
    x: float
    y: float
    threshold: float | None
    slot: int
    range_m: float | None
    """None on standby, on a recorded site, and where the range has no end."""
    share: float
    """Of all events, how many the node reports."""
    loss_if_failed: float
    """How much the loss rises without this node."""


@dataclass(frozen=True, eq=False)
class Coverage:
    site: Site
    plan: Plan
    nodes: tuple[NodeCoverage, ...]
    sensed_shares: Floats
    """Of all events, how many each node senses above its floor."""
    reports: EventTable
    """The events behind these figures, with only the readings that are reported."""
    outcome: Outcome

    @cached_property
    def blind_spots(self) -> tuple[BlindSpot, ...]:
        """The largest first. Empty for a recording without positions."""
        return blind_spots(self.site, self.reports, self.outcome, rng_for(0, Stream.COVERAGE))

    @cached_property
    def new_node(self) -> NewNode | None:
        return best_new_node(self.site, self.plan, self.reports, self.outcome, rng_for(0, Stream.COVERAGE))

    @property
    def shares(self) -> Floats:
        return np.array([node.share for node in self.nodes])

    @property
    def critical_nodes(self) -> list[NodeCoverage]:
        """Those whose failure would hurt most."""
        needed = [node for node in self.nodes if node.loss_if_failed > 0]
        return sorted(needed, key=lambda node: -node.loss_if_failed)[:_CRITICAL_NODES]

    def weak_points(self) -> dict[str, object]:
        return {
            "blind_spots": [asdict(spot) for spot in self.blind_spots],
            "critical_nodes": [
                {"id": node.id, "loss_if_failed": node.loss_if_failed} for node in self.critical_nodes
            ],
            "new_node": None if self.new_node is None else asdict(self.new_node),
        }


def coverage(site: Site, plan: Plan, seed: int = 0) -> Coverage:
    """On fresh events from the model, or on the whole recording."""
    rng, count = rng_for(seed, Stream.COVERAGE), len(site.nodes)
    if site.recorded is None:
        sensed = draw(site, max(_SENSED_EVENTS, _SENSED_EVENTS_PER_NODE * count), rng)
        reports = draw(site, max(_EVENTS, _EVENTS_PER_NODE * count), rng, plan.thresholds)
        ranges = site.range_m(np.maximum(plan.thresholds, site.floors))
    else:
        sensed = site.recorded.above(site.floors)
        reports, ranges = sensed.above(plan.thresholds), np.full(count, np.nan)
    outcome = play(reports, plan, site.channel)
    harm = _loss_if_failed(reports, plan, outcome, site.channel)
    nodes = tuple(
        NodeCoverage(
            id=site.nodes.ids[node],
            x=float(site.nodes.xy[node, 0]),
            y=float(site.nodes.xy[node, 1]),
            threshold=_finite(plan.thresholds[node]),
            slot=int(plan.slots[node]),
            range_m=_finite(ranges[node]),
            share=int(outcome.reports[node]) / len(reports),
            loss_if_failed=float(harm[node]),
        )
        for node in range(count)
    )
    sensed_shares = np.bincount(sensed.nodes, minlength=count) / len(sensed)
    return Coverage(site, plan, nodes, sensed_shares, reports, outcome)


def _loss_if_failed(reports: EventTable, plan: Plan, outcome: Outcome, channel: Channel) -> Floats:
    """A node's failure loses the events that only it delivers, and frees those it collided on in a pair."""
    events = reports.event_of_entry()
    delivered = outcome.delivered[events]
    if channel == "reliable":
        changes = (delivered == 1).astype(np.int8)
    else:
        lanes = events.astype(np.int64) * (plan.slots.max() + 1) + plan.slots[reports.nodes]
        _, lane_of_entry, senders = np.unique(lanes, return_inverse=True, return_counts=True)
        in_slot = senders[lane_of_entry]
        changes = ((in_slot == 1) & (delivered == 1)).astype(np.int8) - ((in_slot == 2) & (delivered == 0))
    return np.bincount(reports.nodes, weights=changes, minlength=reports.node_count) / len(reports)


def _finite(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
