import math
import sqlite3

import pytest

from hushnet.coordinator import random_site
from hushnet.coordinator.core.wire import Publish
from hushnet.emulator import emulate
from hushnet.emulator.api import default_settings, open_bench
from hushnet.emulator.live import live_run
from support.brokers import BROKERS, Mosquitto, broker, until, watching
from support.sites import plan_of


@pytest.mark.parametrize("kind", BROKERS)
async def test_500_nodes_confirm_and_each_acknowledged_report_is_stored_once(kind, tmp_path):
    site = random_site(500, 70, 70)
    with open_bench(site, default_settings(), live=True) as bench:
        async with broker(kind, tmp_path) as address, live_run(bench, str(address)) as run:
            await run.start(plan_of(site, math.exp(-3)))
            await run.play(150)
        result, fleet = bench.result(), bench.world.fleet
        rows = (
            sqlite3.connect(bench.coordinator.store.name)
            .execute("SELECT node, boot, seq FROM reports")
            .fetchall()
        )
    assert result.books.confirmed == 500
    assert [node.threshold for node in fleet.nodes] == pytest.approx([math.exp(-3)] * 500)
    assert sorted(rows) == sorted((site.nodes.ids[index], *key) for index, *key in fleet.ledger.acknowledged)
    assert len(rows) == round(150 * result.tx_per_event) > 300


def test_live_and_virtual_runs_agree():
    site = random_site(20, 20, 20, channel="slotted")
    live, virtual = (emulate(site, plan_of(site, 0.05), events=150, live=mode) for mode in (True, False))
    assert live.missed == virtual.missed > 0
    assert live.collided == pytest.approx(virtual.collided, abs=0.02)
    assert live.recovered == live.collided > 0


async def test_a_run_keeps_off_a_real_site_and_leaves_nothing_on_its_broker(tmp_path):
    site = random_site(5, 10, 10)
    with (
        Mosquitto(tmp_path) as mosquitto,
        open_bench(site, default_settings(name="real"), live=True) as bench,
    ):
        async with watching(mosquitto.address) as during, live_run(bench, str(mosquitto.address)) as run:
            await run.start(plan_of(site, 0.01))
            await run.play(5)
        async with watching(mosquitto.address) as after:
            after.connection.publish(Publish("hushnet/marker", b"last"))
            await until(lambda: after.messages)
    assert during.json("alarm")
    assert not any(topic.startswith("hushnet/real/") for topic, _ in during.messages)
    assert after.messages == [("hushnet/marker", b"last")]
