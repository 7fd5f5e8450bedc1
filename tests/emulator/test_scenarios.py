import math

import numpy as np
import pytest

from hushnet.coordinator import InputError, random_site
from hushnet.coordinator.files.site_toml import read_model
from hushnet.emulator import Scenario, emulate
from hushnet.emulator.api import default_settings
from hushnet.emulator.truth import Truth
from support.command import hushnet, hushnet_json
from support.sites import line_site, plan_of, write_nodes
from support.tools import ROOT

SITE = random_site(20, 20, 20)
PLAN = plan_of(SITE, math.exp(-4))
NO_HEALING = default_settings(heal=False)


def run(events=600, **scenario):
    return emulate(SITE, PLAN, events=events, scenario=Scenario(**scenario), settings=NO_HEALING)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "examples" / "scenarios").iterdir()), ids=lambda path: path.name
)
def test_the_examples_run(path):
    scenario = read_model(path, Scenario)
    assert scenario != Scenario()
    assert emulate(SITE, PLAN, events=30, scenario=scenario).events == 30


def test_packet_loss_is_recovered_and_nothing_is_stored_twice():
    result = run(packet_loss=0.3)
    assert result.dropped == result.recovered > 0.05
    assert result.books.duplicates > 0
    assert result.books.stored == result.acknowledged == round(result.tx_per_event * result.events)


def test_simultaneous_events_that_share_a_report_are_not_lost():
    calm, paired = run(), run(simultaneous=0.5)
    assert paired.loss == calm.loss and paired.tx_per_event < calm.tx_per_event


def test_the_dead_sense_nothing_until_they_come_back():
    result = run(750, deaths=[{"at_event": 250, "share": 1, "until_event": 500}])
    assert [stretch.loss > 0.99 for stretch in result.course] == [False, True, False]


def test_false_triggers_are_counted_apart():
    result = run(false_triggers=[{"nodes": ["n03"], "per_hour": 30}])
    assert result.false_reports == pytest.approx(30 * 24 * result.days, rel=0.2)
    assert result.loss == pytest.approx(run().loss, abs=0.005)


def test_an_idle_battery_lasts_as_the_profile_says():
    site, settings = line_site(), default_settings(sample_ms=0, heal=False)
    scenario = Scenario(battery_mah=10, events_per_day=1)
    result = emulate(site, plan_of(site, math.nan), events=20, scenario=scenario, settings=settings)
    assert result.first_battery_days == pytest.approx(36_000 / (864 + 24 * 108.6), rel=0.03)


def test_hot_spots_move_gains_drift_and_nodes_move():
    spot = {"start": (4, 4), "end": (16, 16), "radius_m": 1, "share": 0.5}
    moves = [{"at_event": 700, "node": "n02", "to": (1, 2)}]
    truth = Truth(SITE, Scenario(hot_spots=[spot], gain_drift=0.1, moves=moves), 0)
    assert len(list(truth.events(16_000))) == 16_000
    places = truth.draw(2000, np.random.default_rng(0)).positions
    assert np.mean(np.hypot(*(places - 16).T) < 1.5) == pytest.approx(0.5, abs=0.05)
    assert np.log(truth.site.nodes.gains).std() == pytest.approx(0.4, rel=0.4)
    assert truth.site.nodes.xy[1].tolist() == [1, 2]


def test_an_unknown_node_is_named():
    with pytest.raises(InputError, match="'n99'"):
        run(deaths=[{"nodes": ["n99"]}])


def test_the_command_plots_a_scenario_and_explains_a_misspelt_key(tmp_path):
    write_nodes(tmp_path / "nodes.csv", SITE)
    (tmp_path / "faults.toml").write_text("events = 40\npacket_loss = 0.5\n")
    arguments = ("emulate", "nodes.csv", "--method", "equal", "--scenario", "faults.toml")
    result = hushnet_json(*arguments, "--plot", "course.png", cwd=tmp_path)
    assert result["events"] == 40 and result["retries_per_event"] > 1
    assert (tmp_path / "course.png").read_bytes().startswith(b"\x89PNG")
    (tmp_path / "faults.toml").write_text("events = 40\npacket_los = 0.5\n")
    error = hushnet(*arguments, cwd=tmp_path, status=2).stderr
    assert "faults.toml, line 2" in error and "packet_loss" in error
