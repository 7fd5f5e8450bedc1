"""Small sites, and a coordinator to try them on."""

import math
from dataclasses import replace

import numpy as np

from hushnet.coordinator import Plan, random_site
from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.store.database import Store
from hushnet.emulator.api import default_settings
from hushnet.protocol import topics
from hushnet.protocol.messages import CheckIn, Report, encode

NOW = 1_800_000_000.0


def line_site(**options):
    """`a` and `b` are neighbours, and `far` is out of their reach."""
    nodes = Nodes(("a", "b", "far"), np.array([[2.0, 2.0], [6.0, 2.0], [90.0, 2.0]]))
    return replace(random_site(3, 100, 4, **options), nodes=nodes)


def plan_of(site, thresholds, slots=0):
    size = len(site.nodes)
    return Plan(site.nodes.ids, np.full(size, thresholds, float), np.full(size, slots, np.int64))


def coordinator_of(site, folder=None, **settings):
    coordinator = Coordinator(site, default_settings(**settings), Store(folder))
    coordinator.connected(NOW)
    return coordinator


def report(node, seq=1, age_ms=0, distance_m=2.5, version=0, boot=7):
    """Topic and payload."""
    message = Report(boot, seq, age_ms, math.exp(-distance_m), 0, version)
    return topics.node_topic("site", node, "report"), encode(message)


def checkin(node, version=0, seq=100, dropped=0):
    message = CheckIn(7, seq, 1000, version, 3900, 0, dropped, 0, None, b"")
    return topics.node_topic("site", node, "checkin"), encode(message)


def write_nodes(path, site):
    rows = [f"{node},{x},{y}" for node, (x, y) in zip(site.nodes.ids, site.nodes.xy.tolist(), strict=True)]
    path.write_text("\n".join(["id,x,y", *rows]) + "\n")
    return path
