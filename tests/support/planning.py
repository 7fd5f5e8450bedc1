"""Small sites and tables for the planning tests, and a scorer that shares no code with the real one."""

from collections import Counter
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from hushnet.coordinator.model.area import Area, area_around, parse_shape
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.model.site import Site, random_site
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.aim import Aim
from hushnet.coordinator.planning.planner import Planner


def table_of(dense):
    """From events x nodes with NaN for not heard."""
    dense = np.asarray(dense, dtype=np.float32)
    heard = ~np.isnan(dense)
    starts = np.concatenate([[0], np.cumsum(heard.sum(axis=1))])
    return EventTable(dense.shape[1], starts, np.nonzero(heard)[1].astype(np.int32), dense[heard])


def dense_of(table):
    dense = np.full((len(table), table.node_count), np.nan)
    dense[table.event_of_entry(), table.nodes] = table.readings
    return dense


def site_at(points, area=None, **fields):
    xy = np.array(points, dtype=float)
    nodes = Nodes(tuple(f"n{number}" for number in range(len(xy))), xy)
    return Site(nodes, np.full(len(xy), 1e-4), Area(parse_shape(area)) if area else area_around(xy), **fields)


def recorded_site(dense, **fields):
    table = table_of(dense)
    site = random_site(table.node_count, 20, 20, 1, floor=-np.inf)
    return replace(site, recorded=table, **fields)


def walk(events, seed, noise_db=3.0):
    """Whole dBm at eight receivers from a transmitter that wanders, so neighbouring rows are alike."""
    rng = np.random.default_rng(seed)
    path = np.abs(np.cumsum(rng.normal(0, 1.5, (events, 2)), axis=0) % 40 - 20)
    distances = np.linalg.norm(path[:, None] - random_site(8, 20, 20, 1).nodes.xy, axis=2)
    return np.round(-50 - 25 * np.log10(1 + distances) + rng.normal(0, noise_db, distances.shape))


def quick_plan(site, method="anneal", seed=0, **aim):
    return Planner(site, Aim(effort=0.05, **aim), seed).run(method)


def recount(dense, thresholds, slots, channel, redundancy=1):
    """Events that fall short, and reports, one event at a time in 64 bits."""
    short = reports = 0
    for row in dense:
        senders = Counter(
            slot for value, limit, slot in zip(row, thresholds, slots, strict=True) if value >= limit
        )
        reports += senders.total()
        delivered = senders.total() if channel == "reliable" else list(senders.values()).count(1)
        short += delivered < redundancy
    return short, reports


@st.composite
def small_tables(draw, most_nodes=4, most_events=12):
    """Few distinct readings, so that ties are common; negative ones and empty cells too."""
    nodes = draw(st.integers(1, most_nodes))
    cell = st.sampled_from([np.nan, np.nan, -80.12, -70.0, -69.0, 0.0, 0.3, 5.0])
    return np.array(
        draw(st.lists(st.lists(cell, min_size=nodes, max_size=nodes), min_size=1, max_size=most_events))
    )


channels = st.sampled_from([("reliable", 1), ("slotted", 1), ("slotted", 2)])
