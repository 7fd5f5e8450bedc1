"""The state of a site as its database last held it."""

import time

from hushnet.coordinator.control import memory
from hushnet.coordinator.core.alarms import iso_time
from hushnet.coordinator.core.roster import Roster
from hushnet.coordinator.files.nodes import read_nodes
from hushnet.coordinator.history.reader import Json, in_use, reading
from hushnet.coordinator.history.views import API_VERSION, SiteState, plan_view
from hushnet.coordinator.settings import Settings


def stored_status(settings: Settings, alarms: int) -> Json:
    """Shaped like the API's status, with its `node_list` and the latest `alarms`."""
    nodes = read_nodes(settings.nodes, settings)
    with reading(settings.data_dir) as reader:
        members = Roster(nodes.ids, reader.nodes(), settings.missed_checkins).members
        current, latest = reader.plan_in_force(), reader.latest_alarms(alarms)
        pilot = memory.Memory.from_bytes(reader.recall(memory.KEY), str(settings.data_dir))
    by_id = dict(zip(current.plan.ids, current.plan.thresholds.tolist(), strict=True)) if current else {}
    planned = [by_id.get(node) for node in nodes.ids]
    pins = {node for node in nodes.ids if node in settings.pins or node in pilot.pins}
    state, indices = SiteState(settings, nodes, members, pins, (), planned), range(len(nodes))
    return {
        "version": API_VERSION,
        "site": settings.name,
        "running": in_use(settings.data_dir),
        "time": iso_time(time.time()),
        "troubles": [],
        "nodes": dict(state.totals(indices)),
        "plan": plan_view(current),
        "learning": {"method": settings.learn, "frozen": pilot.frozen},
        "max_loss": settings.max_loss,
        "measured": None,
        "counters": None,
        "page": None,
        "node_list": [state.node(index) for index in indices],
        "alarms": latest,
    }
