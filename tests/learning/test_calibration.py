from dataclasses import replace

import numpy as np
import pytest
import shapely

from hushnet.coordinator import random_site
from hushnet.coordinator.learning.by_replanning import know
from hushnet.coordinator.learning.calibration import calibrate
from hushnet.coordinator.learning.hot_spots import hot_zones
from hushnet.coordinator.model.area import Zone
from hushnet.coordinator.model.table import join_tables

SITE = random_site(50, 35, 35, seed=3)


def rng():
    return np.random.default_rng(4)


def with_nodes(site, **changes):
    return replace(site, nodes=replace(site.nodes, **changes))


@pytest.mark.parametrize(("shadowing", "eta", "error"), [(0, 1, 0.05), (0.5, 1, 0.2), (0, 0.8, 0.1)])
def test_gains_noise_and_fading_are_recovered(shadowing, eta, error):
    logs = rng().normal(0, 2, 50)
    truth = replace(
        with_nodes(SITE, gains=np.exp(logs)), shadowing=shadowing, signal=replace(SITE.signal, eta=eta)
    )
    found = calibrate(SITE, truth.draw_events(1500, rng()))
    assert np.abs(np.log(found.site.nodes.gains) - logs).mean() < error
    assert found.site.shadowing == pytest.approx(shadowing, abs=0.1)
    assert found.site.signal.eta == pytest.approx(eta, abs=0.04)
    assert found.moved == []


def test_a_moved_node_is_found_at_its_new_place():
    xy = SITE.nodes.xy.copy()
    xy[7] = (12, 20)
    table = join_tables([SITE.draw_events(1000, rng()), with_nodes(SITE, xy=xy).draw_events(500, rng())])
    found = calibrate(SITE, table)
    assert found.moved == [7]
    assert found.site.nodes.xy == pytest.approx(xy, abs=0.3)
    assert found.site.nodes.gains == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("in_dbm", [False, True])
def test_readings_that_the_model_cannot_explain_are_planned_on_as_they_are(in_dbm):
    table = SITE.draw_events(500, rng())
    shuffled = rng().permutation(table.readings)
    table = replace(table, readings=10 * np.log10(shuffled) if in_dbm else shuffled)
    assert len(know(SITE, table, rng()).site.recorded) == 500
    assert know(SITE, table.take(np.arange(50)), rng()).site is SITE


def test_a_hot_spot_becomes_a_zone_and_even_events_do_not():
    spot = shapely.box(5, 5, 10, 10)
    places = replace(SITE, zones=(Zone(spot, 20),)).places.draw(2000, rng())
    zones = hot_zones(SITE, places, rng())
    assert zones and all(zone.shape.intersects(spot) for zone in zones)
    assert hot_zones(SITE, SITE.places.draw(2000, rng()), rng()) == ()
