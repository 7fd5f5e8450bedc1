import asyncio
import signal
import sqlite3

import pytest

from hushnet.coordinator.gateway.address import Address
from support.brokers import Mosquitto, until, watching
from support.command import HUSHNET, hushnet, hushnet_json
from support.tools import free_port

FIGURES = {"loss", "missed", "collided", "tx_per_event", "busiest_share", "events", "nodes"}


def test_the_demo_shows_the_saving_beside_the_loss(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    result = hushnet_json("demo", "--events", 300, cwd=tmp_path)
    assert set(result) >= FIGURES
    assert result["nodes"] == result["confirmed"] == 250
    assert result["tx_per_event"] < result["equal"]["tx_per_event"] / 2
    assert max(result["loss"], result["equal"]["loss"]) < 0.04
    assert list(tmp_path.iterdir()) == []


def test_init_plan_evaluate_emulate(tmp_path):
    hushnet("init", cwd=tmp_path)
    hushnet("plan", "site.toml", "-o", "plan.csv", cwd=tmp_path)
    score = hushnet_json("evaluate", "site.toml", "--plan", "plan.csv", cwd=tmp_path)
    options = ("--plan", "plan.csv", "--events", 3000, "--plan-out", "out.csv")
    result = hushnet_json("emulate", "site.toml", *options, cwd=tmp_path)
    assert set(result) >= FIGURES
    assert result["loss"] == pytest.approx(score["loss"], abs=0.007)
    assert result["tx_per_event"] == pytest.approx(score["tx_per_event"], abs=0.05)
    assert (tmp_path / "out.csv").read_text() == (tmp_path / "plan.csv").read_text()


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y\nmine,1,1\n")
    hushnet("init", tmp_path, "--name", 'hall "A"')
    assert (tmp_path / "nodes.csv").read_text() == "id,x,y\nmine,1,1\n"
    assert hushnet_json("emulate", tmp_path / "site.toml", "--events", 5)["nodes"] == 1
    assert "exists already" in hushnet("init", tmp_path, status=2).stderr


async def test_run_plans_pushes_raises_alarms_and_stops_cleanly(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y\nwest wing/1,2,2\nb+2,6,2\n")
    with Mosquitto(tmp_path) as mosquitto:
        (tmp_path / "site.toml").write_text(
            f'nodes = "nodes.csv"\narea = "8x4"\nmax_loss = 0.001\nbroker = "{mosquitto.address}"\n'
        )
        async with watching(mosquitto.address) as watcher:
            gateway = await asyncio.create_subprocess_exec(*HUSHNET, "run", cwd=tmp_path)
            try:
                arguments = ("emulate", "site.toml", "--nodes-only", "--events", 1)
                result = await asyncio.to_thread(hushnet_json, *arguments, cwd=tmp_path)
                await until(lambda: watcher.json("alarm"))
            finally:
                gateway.send_signal(signal.SIGTERM)
                status = await gateway.wait()
    assert (status, result["final_loss"]) == (0, 0)
    assert watcher.json("alarm")[0]["node"] in ("west wing/1", "b+2")
    db = sqlite3.connect(tmp_path / "hushnet-data" / "hushnet.db")
    assert db.execute("SELECT count(*) FROM reports").fetchone() == (result["acknowledged"],)


@pytest.mark.parametrize(
    ("table", "command", "cause"),
    [
        (None, "emulate", "nodes.csv"),
        (None, "run", "nodes.csv"),
        ("id,x,y\na,1,1\na,2,2\n", "emulate", "'a'"),
        ("id,x,y\na,1,1\nb,nan,2\n", "emulate", "3"),
        ("id,x,y\na,1,1\nb,3,2\n", "emulate", "can't reach the broker"),
        ("id,x,y\na,1,1\nb,3,2\n", "run", "can't reach the broker"),
    ],
)
def test_bad_input_is_one_line(tmp_path, table, command, cause):
    if table:
        (tmp_path / "nodes.csv").write_text(table)
    done = hushnet(
        command, "nodes.csv", "--broker", Address("127.0.0.1", free_port()), cwd=tmp_path, status=2
    )
    [line] = done.stderr.splitlines()
    assert cause in line and done.stdout == ""
