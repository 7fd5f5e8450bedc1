"""A site's status as text."""

from datetime import datetime

from hushnet.cli.output import percent, print_table, say
from hushnet.coordinator.history.reader import Json

LISTED_NODES = 20


def _local(time: str | None) -> str:
    return datetime.fromisoformat(time).astimezone().strftime("%Y-%m-%d %H:%M:%S") if time else "never"


def _needs_attention(node: Json) -> bool:
    return node["state"] != "alive" or bool(node["problems"])


def _node_row(node: Json) -> list[str]:
    threshold = (
        "standby" if node["standby"] else "" if node["threshold"] is None else f"{node['threshold']:.4g}"
    )
    notes = [*node["problems"], "pinned" * node["pinned"], "not confirmed" * (not node["confirmed"])]
    return [
        f"{node['id']} {node['label']}".strip(),
        "never heard" if node["state"] == "unseen" else node["state"],
        ", ".join(filter(None, notes)),
        threshold,
        "" if node["battery_percent"] is None else f"{node['battery_percent']} %",
        _local(node["last_contact"]),
    ]


def _print_nodes(nodes: list[Json], every: bool) -> None:
    troubled = sorted(filter(_needs_attention, nodes), key=lambda node: node["state"] != "dead")
    if shown := nodes if every else troubled[:LISTED_NODES]:
        say()
        header = ["node", "state", "notes", "threshold", "battery", "last contact"]
        print_table(header, map(_node_row, shown), text_columns=3)
    if not every and len(troubled) > len(shown):
        say(f"{len(troubled) - len(shown)} more need attention; --all lists every node.")


def _print_alarms(alarms: list[Json]) -> None:
    say()
    if not alarms:
        return say("No alarm so far.")
    rows = [
        [
            _local(alarm["time"]) if alarm["time"] else f"before {_local(alarm['received'])}",
            alarm["node"],
            f"{alarm['reading']:.4g}",
        ]
        for alarm in alarms
    ]
    print_table(["latest alarms", "node", "reading"], rows, text_columns=2)


def _headline(status: Json) -> str:
    if not status["running"]:
        return "the gateway is stopped; this is what it last knew"
    return (
        f"running; the page is at {status['page']}"
        if status["page"]
        else "running; this is from its database"
    )


def print_status(status: Json, every_node: bool) -> None:
    nodes, plan, measured, learning = (status[key] for key in ("nodes", "plan", "measured", "learning"))
    say(f"Site {status['site']}: {_headline(status)}")
    for trouble in status["troubles"]:
        say(f"Trouble:  {trouble}")
    say(
        f"Nodes:    {nodes['alive']} of {nodes['total']} alive, {nodes['dead']} dead, {nodes['unseen']} "
        f"never heard; {nodes['standby']} on standby, {nodes['pinned']} pinned"
    )
    if plan:
        say(f"Plan:     {plan['id']}, since {_local(plan['time'])}, confirmed by {nodes['confirmed']} nodes")
        say(f"          {plan['reason']}")
    else:
        say("Plan:     none yet")
    say(f"Learning: {learning['method']}{', frozen' if learning['frozen'] else ''}")
    if measured:
        say(
            f"Measured: {percent(measured['loss'])} lost at {measured['tx_per_event']:.2f} reports per "
            f"event, over the last {measured['events']} events that a node sensed"
        )
        say(
            f"          an equal threshold: {percent(measured['equal_loss'])} lost at "
            f"{measured['equal_tx_per_event']:.2f}"
        )
    _print_nodes(status["node_list"], every_node)
    _print_alarms(status["alarms"])
