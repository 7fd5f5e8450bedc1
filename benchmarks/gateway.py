"""Throughput, delay and memory of `hushnet run` on Mosquitto, with TLS, access rules and live nodes.

    python benchmarks/gateway.py [--nodes 2000] [--seconds 30] [--folder DIR]

Linux only. The database lives in DIR, so put that on the disk that the gateway would use.
"""

import argparse
import json
import math
import multiprocessing
import random
import resource
import sqlite3
import sys
import tempfile
import threading
import time
import urllib.request
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np
import paho.mqtt.client as paho
from gateway_rig import Clients, free_port, memory_mb, mosquitto, processor_s, running
from paho.mqtt.enums import CallbackAPIVersion

from hushnet.coordinator.core.alarms import alarm_id
from hushnet.coordinator.core.wire import decode, encode
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.gateway.access import broker_address
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.tls import client_context
from hushnet.coordinator.security.issuing import issue
from hushnet.coordinator.security.layout import node_login
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.web.access import read_token
from hushnet.node import mqtt
from hushnet.protocol import topics
from hushnet.protocol.messages import CheckIn, Config, Report

REPORTS_PER_S = 500
BURST_PER_NODE = 16  # Every node empties a full outbox at once.
ROUNDS = 3
HISTORY_ROWS = 10_000  # Low, so that most writes also delete, as on a gateway that has run for months.
SQUARE_M_PER_NODE = 10
BOOT = 1
AGE_MS = 800  # A board's time to join Wi-Fi.
READING = 1.0  # So loud that no two reports are one event: each raises an alarm, the most work there is.


class Nodes:
    """They report when told to and confirm each config, and a listener times the alarms."""

    def __init__(self, settings: Settings, ids: list[str]) -> None:
        self.ids, self.clients = ids, Clients()
        self._seqs, self.versions = [0] * len(ids), [0] * len(ids)
        self._sent_at: dict[str, float] = {}
        self.delays_ms: list[float] = []
        self.answers = self.alarms = self.configs = 0
        self.clients.connect(-1, broker_address(settings, "listener"), ["hushnet/site/alarm"], self._alarm)

        def connect(index: int) -> None:
            own = [topics.node_topic("site", ids[index], leaf) for leaf in ("ack", "config")]
            address = broker_address(settings, node_login(ids[index]))
            self.clients.connect(index, address, own, partial(self._take, index))

        with ThreadPoolExecutor(16) as pool:
            list(pool.map(connect, range(len(ids))))

    def _packet(self, index: int, kind: type[Report | CheckIn], *fields: Any) -> bytes:
        self._seqs[index] += 1
        topic = topics.node_topic("site", self.ids[index], kind.TOPIC)
        return mqtt.publish(topic, encode(kind(BOOT, self._seqs[index], *fields)))

    def _report(self, index: int) -> bytes:
        return self._packet(index, Report, AGE_MS, READING, 0, self.versions[index])

    def _take(self, index: int, topic: bytes, payload: bytes) -> None:
        if topic.endswith(b"/ack"):
            self.answers += 1
        elif isinstance(config := decode(payload), Config) and config.version != self.versions[index]:
            self.versions[index] = config.version
            self.configs += 1
            self.clients.send(
                index, self._packet(index, CheckIn, 0, config.version, 3900, 0, 0, 0, None, b"")
            )

    def _alarm(self, _topic: bytes, payload: bytes) -> None:
        self.alarms += 1
        if self._sent_at and (sent_at := self._sent_at.pop(json.loads(payload)["id"], None)):
            self.delays_ms.append(1000 * (time.monotonic() - sent_at))

    def burst(self, is_done: Callable[[int], object]) -> float:
        """Messages per second, from the first byte sent until `is_done(how many were sent)`."""
        packets = [b"".join(self._report(at) for _ in range(BURST_PER_NODE)) for at in range(len(self.ids))]
        self.answers = self.alarms = 0
        count, began = BURST_PER_NODE * len(packets), time.monotonic()
        for index, data in enumerate(packets):
            self.clients.send(index, data)
        self.clients.read_until(lambda: is_done(count))
        return count / (time.monotonic() - began)

    def steady(self, is_over: Callable[[float], object]) -> dict[str, float]:
        """Reports at random moments. Delay counts from when each was due, so no stall can hide."""
        rng, self.delays_ms = random.Random(0), []
        began = due = time.monotonic()
        while not is_over(due - began):
            self.clients.read(max(0, due - time.monotonic()))
            while due <= time.monotonic():
                index = rng.randrange(len(self.ids))
                self.clients.send(index, self._report(index))
                self._sent_at[alarm_id(self.ids[index], BOOT, self._seqs[index])] = due
                due += rng.expovariate(REPORTS_PER_S)
        self.clients.read_until(lambda: not self._sent_at)
        p50, p99, most = np.percentile(self.delays_ms, [50, 99, 100]).round(1).tolist()
        return {"alarms": len(self.delays_ms), "p50_ms": p50, "p99_ms": p99, "max_ms": most}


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
        settings = _write_site(folder, ids, port)
        with mosquitto(
            folder, issue(folder / "credentials", "site", ids, "localhost", port).broker_dir, port
        ):
            nodes = Nodes(settings, ids)
            bare = _bare_rates(nodes, settings)
            with running(sys.executable, "-P", "-m", "hushnet.cli", "run", folder / "site.toml") as gateway:
                _measure(nodes, settings, gateway.pid, options.seconds)
                with closing(sqlite3.connect(settings.data_dir / "hushnet.db")) as db:
                    (before,) = db.execute("SELECT coalesce(max(id), 0) FROM reports").fetchone()
                    used_s = processor_s(gateway.pid)
                    rates = [
                        nodes.burst(lambda count: min(nodes.answers, nodes.alarms) >= count)
                        for _ in range(ROUNDS)
                    ]
                    used_s = processor_s(gateway.pid) - used_s
                    (stored,) = db.execute("SELECT max(id) - ? FROM reports", (before,)).fetchone()
                assert stored == ROUNDS * BURST_PER_NODE * len(ids)
                print(f"the gateway stores and acknowledges {[round(rate) for rate in rates]} reports/s")
                print(f"ratio of the medians: {np.median(rates) / np.median(bare):.2f}")
                print(f"processor time per report: {1e6 * used_s / stored:.0f} us")
                print(f"peak memory: {memory_mb(gateway.pid, 'VmHWM'):.0f} MB")


if __name__ == "__main__":
    main()
