"""The gateway's figures in Prometheus's text format."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from prometheus_client import ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from hushnet.coordinator.core.roster import Member
from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.history.live import in_slices, live_status
from hushnet.coordinator.history.reader import Json

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_COUNTERS = {
    "alarms": "Alarms raised.",
    "reports": "Reports stored.",
    "duplicates": "Reports that had been received before.",
    "checkins": "Check-ins stored.",
    "configs": "Configs published.",
    "store_errors": "Failed writes to the database.",
}
_DROP_REASONS = ("malformed", "oversized", "unknown_node", "limited")
_NODE_GAUGES = {
    "node_up": "1 while the node is alive, 0 while it is dead or was never heard.",
    "node_battery_volts": "The node's battery at its last check-in.",
    "node_last_contact_timestamp_seconds": "When the node was last heard.",
}


class _Collected(NamedTuple):
    families: Iterable[Metric]

    def collect(self) -> Iterable[Metric]:
        return self.families


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"hushnet_{name}", text, value)


def _gauges(name: str, text: str, label: str, values: dict[str, float]) -> Metric:
    family = GaugeMetricFamily(f"hushnet_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family


def _site_families(status: Json) -> Iterator[Metric]:
    counters, nodes = status["counters"], status["nodes"]
    for name, text in _COUNTERS.items():
        yield CounterMetricFamily(f"hushnet_{name}", text, counters[name])
    dropped = CounterMetricFamily(
        "hushnet_dropped_messages", "Messages that were refused.", labels=["reason"]
    )
    for reason in _DROP_REASONS:
        dropped.add_metric([reason], counters[reason])
    yield dropped
    yield _gauges("site_info", "The site's name.", "site", {status["site"]: 1})
    yield _gauge("healthy", "1 while the gateway can raise and store alarms.", not status["troubles"])
    yield _gauges(
        "nodes", "Nodes by state.", "state", {key: nodes[key] for key in ("alive", "dead", "unseen")}
    )
    yield _gauge("nodes_confirmed", "Nodes that hold the plan in force.", nodes["confirmed"])
    yield _gauge("nodes_with_problems", "Nodes with a fault or a low battery.", nodes["with_problems"])
    yield _gauge("plan_id", "The plan in force; 0 before the first.", (status["plan"] or {"id": 0})["id"])
    yield _gauge("learning_frozen", "1 while the operator has frozen learning.", status["learning"]["frozen"])
    yield _gauge("loss_target_ratio", "The share of events that may be lost.", status["max_loss"])
    if measured := status["measured"]:
        for name, key, text in (
            ("loss_ratio", "loss", "The share of recent events that were lost, from journals."),
            ("reports_per_event", "tx_per_event", "Reports for each recent event, from journals."),
        ):
            yield _gauges(
                name, text, "thresholds", {"plan": measured[key], "equal": measured[f"equal_{key}"]}
            )


def _node_families(members: Sequence[Member]) -> list[Metric]:
    """In the order of _NODE_GAUGES."""
    columns: list[dict[str, float]] = [
        {member.id: member.state == "alive" for member in members},
        {member.id: member.battery_mv / 1000 for member in members if member.battery_mv is not None},
        {member.id: member.last_seen for member in members if member.last_seen is not None},
    ]
    return [
        _gauges(*gauge, "node", column) for gauge, column in zip(_NODE_GAUGES.items(), columns, strict=True)
    ]


async def exposition(gateway: Gateway) -> bytes:
    members = gateway.coordinator.roster.members
    process = ProcessCollector(registry=None).collect()
    site = generate_latest(_Collected([*_site_families(await live_status(gateway)), *process]))
    # A family's samples must follow its one heading, but thousands of them are written in slices.
    headings = [generate_latest(_Collected([family])) for family in _node_families([])]
    blocks = [[heading] for heading in headings]
    async for indices in in_slices(len(members)):
        for block, family in zip(blocks, _node_families(members[indices.start : indices.stop]), strict=True):
            block.append(generate_latest(_Collected([family])).removeprefix(block[0]))
    return site + b"".join(part for block in blocks for part in block)
