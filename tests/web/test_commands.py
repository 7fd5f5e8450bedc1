"""`status`, `export` and `demo --serve`, each in a process of its own."""

import asyncio
import csv
import io
import json
import math
import signal

import aiohttp
import numpy as np
import pytest

from hushnet.coordinator import load_settings, load_site
from hushnet.coordinator.files.readings import read_readings
from hushnet.coordinator.history import exports
from hushnet.coordinator.learning.history import SIGHTING, History
from hushnet.emulator.served import PAST_EVENTS, emulate_past_day
from support.command import HUSHNET, hushnet, hushnet_json
from support.served import FORMULA, MARKUP, NODES, THRESHOLD, eventually, served, write_site
from support.sites import plan_of


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


async def test_status_of_a_running_and_of_a_stopped_gateway(tmp_path):
    nodes = [*NODES[:2], ("c", 10, 2, "[red]\x1b[2Jstairs")]
    site_file = write_site(tmp_path, nodes)
    async with served(site_file, web_token_always=True) as site:
        await site.check_in("a", battery_mv=3350)
        await site.report("b")
        await site.post("freeze", frozen=True)
        running = await asyncio.to_thread(hushnet_json, "status", site_file)
    assert (running["running"], running["page"], running["counters"]["alarms"]) == (True, site.page.url, 1)

    before = contents(tmp_path / "hushnet-data")
    stopped, text = hushnet_json("status", site_file), hushnet("status", cwd=tmp_path).stdout
    assert contents(tmp_path / "hushnet-data") == before
    assert not stopped["running"] and stopped.keys() == running.keys()
    assert stopped["node_list"][0].keys() == running["node_list"][0].keys()
    for key in ("nodes", "plan", "learning", "alarms"):
        assert stopped[key] == running[key]
    for words in ("stopped", "2 of 3 alive", "frozen", "low battery", MARKUP, "[red]", "never heard"):
        assert words in text
    assert "\x1b" not in text


async def test_status_is_not_fooled_by_another_gateway_on_the_old_port(tmp_path):
    (tmp_path / "other").mkdir()
    site_file, note = write_site(tmp_path), tmp_path / "hushnet-data" / "web.json"
    async with served(site_file):
        left_by_a_crash = json.loads(note.read_text())
    async with served(write_site(tmp_path / "other", NODES[:1])) as other, served(site_file, web=False):
        note.write_text(json.dumps(left_by_a_crash | {"url": other.page.url}))
        status = await asyncio.to_thread(hushnet_json, "status", site_file)
    assert (status["running"], status["page"], status["nodes"]["total"]) == (True, None, 3)


async def test_exported_alarms_keep_text_as_text(tmp_path):
    site_file = write_site(tmp_path, [*NODES[:2], ("@c", 10, 2, "")])
    async with served(site_file) as site:
        for node, age_ms in [("a", 7_200_000), ("b", 60_000), ("@c", None)]:
            await site.report(node, age_ms=age_ms)
        text = (await asyncio.to_thread(hushnet, "export", "alarms", site_file)).stdout
    rows = list(csv.DictReader(io.StringIO(text)))
    assert [(row["node"], row["label"]) for row in rows] == [("a", MARKUP), ("b", f"'{FORMULA}"), ("'@c", "")]
    assert rows[2]["id"].startswith("'@c") and rows[2]["time"] == ""
    assert float(rows[0]["reading"]) == pytest.approx(math.exp(-2.5))
    assert "2 alarms" in hushnet("export", "alarms", "--since", "1h", "-o", "out.csv", cwd=tmp_path).stderr

    before = contents(tmp_path / "hushnet-data"), (tmp_path / "nodes.csv").read_bytes()
    for arguments, cause in [
        (("alarms", "-o", "nodes.csv"), "the site uses this file"),
        (("alarms", "-o", "hushnet-data/hushnet.db"), "the site uses this file"),
        (("alarms", "--since", "yesterday"), "2027-03-01"),
        (("journals",), "no event"),
    ]:
        assert cause in hushnet("export", *arguments, cwd=tmp_path, status=2).stderr
    assert before == (contents(tmp_path / "hushnet-data"), (tmp_path / "nodes.csv").read_bytes())


def test_without_a_database_nothing_is_made(tmp_path):
    assert "no database yet" in hushnet("status", write_site(tmp_path), status=2).stderr
    assert not (tmp_path / "hushnet-data").exists()


def test_exported_journals_are_readings_to_plan_from(tmp_path):
    nodes = [(f"={number}", 5 + 10 * (number % 8), 5 + 10 * (number // 8), "") for number in range(64)]
    site_file = write_site(tmp_path, nodes, area="80x80")
    settings, site = load_settings(site_file), load_site(site_file)
    settings.data_dir.mkdir()
    emulate_past_day(site, settings, plan_of(site, THRESHOLD), lambda _: None)
    hushnet("export", "journals", "-o", "readings.csv", cwd=tmp_path)
    assert (tmp_path / "readings.csv").read_text().startswith("time,'=0,'=1,")
    table = read_readings(tmp_path / "readings.csv", site.nodes.ids)
    assert 0.8 * PAST_EVENTS < len(table) < 1.05 * PAST_EVENTS
    # Within 3 m of a node lies 28 % of the ground. The other events are in the journals only.
    assert np.mean(np.diff(table.above(np.full(64, THRESHOLD)).starts) > 0) == pytest.approx(0.28, abs=0.03)
    options = ("--readings", "readings.csv", "--method", "equal", "--max-loss", 0.05)
    assert hushnet_json("plan", site_file, *options, cwd=tmp_path)["feasible"]


@pytest.mark.parametrize("most_cells", [1, 1000])
@pytest.mark.parametrize("ids", [("a", "b"), ("time", "=x;y"), ("1", "2"), ("x", "y"), ("event", "node")])
def test_readings_come_back_exactly_in_both_forms(tmp_path, monkeypatch, ids, most_cells):
    monkeypatch.setattr(exports, "MOST_WIDE_CELLS", most_cells)
    sightings = np.array([(0, 0, 1 / 3, 0), (0, 1, -61.7, 0), (0, 1, 1.234e-5, 0)], SIGHTING)
    history = History(2, np.array([1.8e9, 1.8e9, 1.9e9]), np.array([2, 0, 1]), sightings)
    exports.write_readings(tmp_path / "out.csv", ids, history)
    table = read_readings(tmp_path / "out.csv", ids)
    assert (table.starts.tolist(), table.nodes.tolist()) == ([0, 2, 2, 3], [0, 1, 1])
    assert table.readings.tolist() == sightings["reading"].tolist()


async def test_the_served_demo_raises_alarms_and_leaves_nothing_behind(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    arguments = ("demo", "--serve", "--web-port", "0")
    demo = await asyncio.create_subprocess_exec(
        *HUSHNET, *arguments, cwd=tmp_path, stdout=asyncio.subprocess.PIPE
    )
    try:
        url, token = (
            (await asyncio.wait_for(demo.stdout.readline(), 600)).decode().split()[1].split("#token=")
        )
        async with aiohttp.ClientSession(headers={"Authorization": f"Bearer {token}"}) as session:

            async def alarmed():
                async with session.get(url + "api/v1/status") as response:
                    status = await response.json()
                return status["counters"]["alarms"] and status

            status = await eventually(alarmed)
    finally:
        demo.send_signal(signal.SIGTERM)
        code = await demo.wait()
    assert (code, status["may_change"], status["nodes"]["total"]) == (0, True, 250)
    assert status["measured"]["tx_per_event"] < status["measured"]["equal_tx_per_event"] / 2
    assert list(tmp_path.iterdir()) == []
