import math
import struct
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hushnet.coordinator import random_site
from hushnet.coordinator.learning.clustering import Clusterer
from hushnet.coordinator.learning.history import SIGHTING
from hushnet.coordinator.learning.rebuild import Rebuilder, rebuild_history
from hushnet.coordinator.store.rows import CheckInRow
from hushnet.emulator.api import default_settings
from hushnet.emulator.virtual import EPOCH_S
from hushnet.protocol.journal import ENTRY_FORMAT
from hushnet.protocol.messages import CheckIn, encode
from support.emulation import started, wait
from support.sites import line_site, plan_of


def rows_of(table):
    starts = table.starts.tolist()
    pairs = list(zip(table.nodes.tolist(), table.readings.tolist(), strict=True))
    return [sorted(pairs[starts[event] : starts[event + 1]]) for event in range(len(table))]


def history_of(run):
    wait(run, 2)
    bench = run.bench
    return rebuild_history(bench.world.site, bench.settings, bench.coordinator.store.checkins_after(0))


@pytest.mark.parametrize("scenario", [{}, {"clock_drift": 0.03}, {"clock_drift": 0.01, "packet_loss": 0.2}])
def test_every_event_comes_back_exactly_even_those_nobody_reported(scenario):
    site = random_site(30, 30, 30)
    events = site.draw_events(400, np.random.default_rng(1))
    run = started(site, plan_of(site, math.exp(-2)), scenario)
    run.bench.world.truth.site = replace(site, recorded=events)
    run.play(400)
    history = history_of(run)
    assert rows_of(history.table) == [row for row in rows_of(events) if row]
    times = [EPOCH_S + event.at_ms / 1000 for event in run.bench.world.fleet.ledger.events]
    assert history.times == pytest.approx(np.array(times)[np.diff(events.starts) > 0], abs=0.5)
    assert run.bench.result().missed > 0.3


def test_an_overflowing_journal_costs_events_but_corrupts_none():
    site = random_site(8, 8, 8)
    events = site.draw_events(600, np.random.default_rng(1))
    run = started(site, plan_of(site, 0.05), interval_s=20)
    run.bench.world.truth.site = replace(site, recorded=events)
    run.play(600)
    rebuilt, real = rows_of(history_of(run).table), rows_of(events)
    assert 100 < len(rebuilt) < 400
    assert all(row in real for row in rebuilt)


def test_overflowing_journals_do_not_make_the_busiest_ground_look_quiet():
    site = random_site(40, 60, 10)
    hot_spot = {"start": (5, 5), "radius_m": 4, "share": 0.5}
    run = started(site, plan_of(site, 0.05), {"hot_spots": [hot_spot]}, interval_s=15)
    run.play(2000)
    history = history_of(run)
    loudest_x = site.nodes.xy[history.sightings["node"][history.starts[:-1]], 0]
    assert 200 < len(history) < 1500
    assert np.mean(loudest_x < 15) == pytest.approx(0.5 + 0.5 * 15 / 60, abs=0.07)


@pytest.mark.parametrize(("interval_s", "warned"), [(20, True), (200, False)])
def test_the_operator_hears_of_journals_that_overflow(interval_s, warned, caplog):
    site = random_site(8, 8, 8)
    started(site, plan_of(site, 0.05), interval_s=interval_s, learn="q").play(300)
    assert ("lower checkin_s" in caplog.text) == warned


def page(node, seq, uptime_s, received_at, entries=(), boot=1):
    packed = b"".join(struct.pack(ENTRY_FORMAT, number, 1000 * age_s, 0.5, 0) for number, age_s in entries)
    return CheckInRow(
        node, received_at, encode(CheckIn(boot, seq, 1000 * uptime_s, 0, None, 0, 0, 0, None, packed))
    )


def test_an_event_waits_for_the_last_living_node():
    rebuilder = Rebuilder(line_site(), default_settings())
    rebuilder.add([page("a", 2, 100, 1100, [(1, 50)])])
    assert len(rebuilder.take(rebuilder.journals.complete_until(dead=[2]))) == 0
    rebuilder.add([page("b", 2, 900, 1900, [(1, 850)])])
    assert rebuilder.take(rebuilder.journals.complete_until(dead=[2])).sizes.tolist() == [2]


def test_a_page_that_was_held_up_is_timed_by_its_retry():
    rebuilder = Rebuilder(line_site(), default_settings())
    rebuilder.add([page("a", 2, 100, 1120, [(1, 50)]), page("a", 3, 120, 1120, [(1, 70)])])
    assert rebuilder.take(math.inf).times.tolist() == [1050]


def test_the_time_before_a_reboot_is_a_gap():
    rebuilder = Rebuilder(line_site(), default_settings())
    rebuilder.add(
        [page("a", 1, 0, 1000), page("b", 3, 900, 1900, [(1, 800), (2, 100)]), page("a", 1, 0, 1500, boot=2)]
    )
    assert rebuilder.whole(rebuilder.take(math.inf)).tolist() == [False, True]


@pytest.mark.parametrize(
    ("sightings", "sizes"),
    [
        ([(0, 0), (0, 2)], [1, 1]),  # At once, but far apart.
        ([(0, 0), (5, 1)], [2]),  # Neighbours, one with a wandering clock.
        ([(0, 0), (0, 1), (5, 0), (5, 1)], [2, 2]),
        ([(0, 0), (1.5, 0)], [1, 1]),
    ],
)
def test_clustering(sightings, sizes):
    array = np.array([(at, node, 0.5, 0) for at, node in sightings], SIGHTING)
    assert Clusterer.of(line_site(), default_settings()).split(array, math.inf)[0].sizes.tolist() == sizes


@given(
    st.lists(st.tuples(st.integers(0, 40), st.integers(0, 2), st.sampled_from([0.25, 0.5]))),
    st.integers(0, 70),
)
def test_no_sighting_is_lost_or_doubled_and_no_node_senses_an_event_twice(sightings, until):
    array = np.array([(*sighting, 0) for sighting in sightings], SIGHTING)
    events, left = Clusterer.of(line_site(), default_settings()).split(array, until)
    assert sorted(events.sightings.tolist() + left.tolist()) == sorted(array.tolist())
    assert all(len({node for node, _ in row}) == len(row) for row in rows_of(events.table))
