"""Throughput, delay and memory of `hushnet run` on Mosquitto, with TLS, access rules and live nodes.

    python benchmarks/gateway.py [--nodes 2000] [--seconds 30] [--folder DIR]

Linux only. The database lives in DIR, so put that on the disk that the gateway would use.
"""

import argparse
import json
import math
import multiprocessing
import os
import random
import resource
import sqlite3
import sys
import tempfile
import threading
import time
import urllib.request
from contextlib import closing
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import paho.mqtt.client as paho
from gateway_nodes import BURST_PER_NODE, REPORTS_PER_S, Nodes, flood
from gateway_rig import free_port, memory_mb, mosquitto, processor_s, running
from paho.mqtt.enums import CallbackAPIVersion

from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.gateway.access import broker_address
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.tls import client_context
from hushnet.coordinator.security.issuing import issue
from hushnet.coordinator.security.layout import node_login
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.web.access import read_token
from hushnet.protocol import topics

ROUNDS = 3
FLOODER = "flooder"
HISTORY_ROWS = 10_000  # Low, so that old rows are deleted, as on a gateway that has run for months.
SQUARE_M_PER_NODE = 10


def _bare_subscriber(address: Address, expected: int, pipe: Connection) -> None:
    count = 0

    def counted(*_: object) -> None:
        nonlocal count
        count += 1
        if count % expected == 0:
            pipe.send("read them all")

    client = paho.Client(CallbackAPIVersion.VERSION2, "bare")
    client.username_pw_set(address.username, address.password)
    client.tls_set_context(client_context(address))
    client.on_message, client.on_subscribe = counted, lambda *_: pipe.send("ready")
    client.connect(address.host, address.port)
    client.subscribe(topics.every_node_topic("site", "report"))
    client.loop_forever()


def _bare_rates(nodes: Nodes, settings: Settings) -> list[float]:
    ours, theirs = multiprocessing.Pipe()
    arguments = (broker_address(settings), BURST_PER_NODE * len(nodes.ids), theirs)
    # A fork would inherit the nodes' sockets, and paho's select() can't take a descriptor above 1,023.
    process = multiprocessing.get_context("spawn").Process(target=_bare_subscriber, args=arguments)
    process.start()
    try:
        ours.recv()
        used_s = processor_s(process.pid or 0)
        rates = [nodes.burst(lambda _: ours.poll() and ours.recv()) for _ in range(ROUNDS)]
        used_s = processor_s(process.pid or 0) - used_s
        print(f"bare paho reads {[round(rate) for rate in rates]} messages/s")
        print(f"processor time per message: {1e6 * used_s / ROUNDS / arguments[1]:.0f} us", flush=True)
        return rates
    finally:
        process.kill()


def _replan(settings: Settings) -> None:
    """As the operator does: compute a plan, apply it, and wait until the nodes have had it."""

    def call(path: str, body: object = None) -> Any:
        url, data = f"http://127.0.0.1:{settings.web_port}/api/v1/{path}", json.dumps(body).encode()
        headers = {"Authorization": f"Bearer {read_token(settings.data_dir)}"}
        request = urllib.request.Request(url, None if body is None else data, headers)
        request.add_header("Content-Type", "application/json")
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
            return json.load(response)

    call("preview", {})
    while (preview := call("preview"))["state"] == "computing":
        time.sleep(1)
    call("apply", {"preview": preview["id"]})
    time.sleep(5)


def _flooded(nodes: Nodes, settings: Settings, seconds: float) -> None:
    arguments = (broker_address(settings, node_login(FLOODER)), FLOODER, seconds)
    process = multiprocessing.get_context("spawn").Process(target=flood, args=arguments)
    process.start()
    print(f"the others' reports while one node floods: {nodes.steady(lambda _: not process.is_alive())}")


def _write_site(folder: Path, ids: list[str], port: int) -> Settings:
    side, rng = round(math.sqrt(SQUARE_M_PER_NODE * len(ids))), random.Random(0)
    rows = [f"{node},{rng.uniform(0, side):.2f},{rng.uniform(0, side):.2f}\n" for node in ids]
    (folder / "nodes.csv").write_text("id,x,y\n" + "".join(rows))
    (folder / "plan.csv").write_text("id,threshold,slot\n" + "".join(f"{node},0.05,0\n" for node in ids))
    (folder / "site.toml").write_text(
        f'nodes = "nodes.csv"\nplan = "plan.csv"\narea = "{side}x{side}"\ncredentials = "credentials"\n'
        f'broker = "mqtts://127.0.0.1:{port}"\nhistory_rows = {HISTORY_ROWS}\nweb_port = {free_port()}\n'
    )
    return load_settings(folder / "site.toml")


def _measure(nodes: Nodes, settings: Settings, pid: int, seconds: float) -> None:
    nodes.clients.read_until(lambda: nodes.configs == nodes.answers == len(nodes.ids))
    print(f"memory at the start: {memory_mb(pid):.0f} MB")
    for _ in range(2 * ROUNDS):
        used_s = processor_s(pid)
        delays = nodes.steady(lambda elapsed_s: elapsed_s > seconds)
        load = (processor_s(pid) - used_s) / seconds
        print(
            f"{REPORTS_PER_S} reports/s: {delays}, {memory_mb(pid):.1f} MB, {load:.0%} of a core", flush=True
        )
    replan, nodes.configs = threading.Thread(target=_replan, args=(settings,)), 0
    replan.start()
    delays = nodes.steady(lambda _: not replan.is_alive())
    print(
        f"during a replan that pushed {nodes.configs} configs: {delays}, {memory_mb(pid):.1f} MB", flush=True
    )
    assert nodes.configs, "the replan failed"


def _throughput(nodes: Nodes, settings: Settings, pid: int, bare: list[float]) -> None:
    with closing(sqlite3.connect(settings.data_dir / "hushnet.db")) as db:
        (before,) = db.execute("SELECT coalesce(max(id), 0) FROM reports").fetchone()
        used_s = processor_s(pid)
        rates = [nodes.burst(lambda count: min(nodes.answers, nodes.alarms) >= count) for _ in range(ROUNDS)]
        used_s = processor_s(pid) - used_s
        (stored,) = db.execute("SELECT max(id) - ? FROM reports", (before,)).fetchone()
    assert stored == ROUNDS * BURST_PER_NODE * len(nodes.ids)
    print(f"the gateway stores and acknowledges {[round(rate) for rate in rates]} reports/s")
    print(f"ratio of the medians: {np.median(rates) / np.median(bare):.2f}")
    print(f"processor time per report: {1e6 * used_s / stored:.0f} us")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--nodes", type=int, default=2000)
    parser.add_argument("--seconds", type=float, default=30, help="of each of the steady stretches")
    parser.add_argument("--folder", type=Path)
    options = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    ids, port = [f"n{number}" for number in range(options.nodes)], free_port()
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        folder = Path(name).resolve()
        settings = _write_site(folder, [*ids, FLOODER], port)
        with mosquitto(
            folder, issue(folder / "credentials", "site", [*ids, FLOODER], "localhost", port).broker_dir, port
        ):
            nodes = Nodes(settings, ids)
            bare = _bare_rates(nodes, settings)
            with running(sys.executable, "-P", "-m", "hushnet.cli", "run", folder / "site.toml") as gateway:
                _measure(nodes, settings, gateway.pid, options.seconds)
                _throughput(nodes, settings, gateway.pid, bare)
                _flooded(nodes, settings, options.seconds)
                print(f"load of the machine over the last 5 minutes: {os.getloadavg()[1]:.1f}")
                print(f"peak memory: {memory_mb(gateway.pid, 'VmHWM'):.0f} MB")


if __name__ == "__main__":
    main()
