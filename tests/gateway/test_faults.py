"""Kills and cuts everything, again and again under load, and then accounts for every report."""

import asyncio
import json
import os
import random
import signal
import sqlite3
from collections import Counter
from contextlib import AsyncExitStack, closing
from dataclasses import replace

from support.board import Board
from support.brokers import until
from support.faults import AlarmListener, GatewayProcess, LiveNode
from support.proxy import Proxy
from support.secure import secure_site

SEED = int(os.environ.get("FAULT_SEED", 0))
NODES, BOARDS = [f"n{number}" for number in range(20)], ["board0", "board1"]
EVENTS_PER_S = 20  # Each is sensed by two neighbours.
FAULTS = {
    "kill_gateway": 8,
    "kill_broker": 12,
    "kill_node": 20,
    "kill_board": 10,
    "cut": 25,
    "stall": 25,
    "split": 20,
}


class Trial:
    def __init__(self, folder):
        self.folder, self.rng = folder, random.Random(SEED)
        self.board_readings, self.is_loaded = set(), True

    def rows(self, query):
        with closing(sqlite3.connect(f"file:{self.folder}/hushnet-data/hushnet.db?mode=ro", uri=True)) as db:
            return db.execute(query).fetchall()

    def members(self):
        return {node: json.loads(state) for node, state in self.rows("SELECT id, state FROM nodes")}

    async def load(self):
        rng = random.Random(SEED)
        while self.is_loaded:
            first = rng.randrange(len(NODES) - 1)
            for node in self.nodes[first : first + 2]:
                node.sense(rng.uniform(0.02, 0.5))
            await asyncio.sleep(rng.expovariate(EVENTS_PER_S))

    async def kill_gateway(self):
        assert self.gateway.stop() == -signal.SIGKILL
        self.gateway.start()

    async def kill_broker(self):
        self.mosquitto.stop()
        await asyncio.sleep(self.rng.uniform(0, 0.3))
        await asyncio.to_thread(self.mosquitto.start)

    async def kill_node(self):
        self.rng.choice(self.nodes[1:]).lose_power()

    async def kill_board(self):
        """It loses power just after it has queued an alarm, sent or not."""
        index, mv = self.rng.randrange(len(BOARDS)), 1000 + len(self.board_readings)
        board = self.boards[index]
        for level in (mv, None):
            board.hold(level)
            await until(lambda level=level: board.values("sampled")[-1:] == [level or 100])
        self.board_readings.add((BOARDS[index], mv))
        board.switch_off()
        board.switch_on()

    async def cut(self):
        self.rng.choice(self.proxies).cut()

    async def stall(self):
        proxy = self.rng.choice(self.proxies)
        proxy.stall(*self.rng.choice([["up"], ["down"], ["up", "down"]]))
        await asyncio.sleep(self.rng.uniform(0.05, 0.5))
        if self.rng.random() < 0.5:
            proxy.cut()  # What it held is lost.
        proxy.resume()

    async def split(self):
        proxy = self.rng.choice(self.proxies)
        proxy.split(self.rng.randint(1, 9))
        await asyncio.sleep(0.15)
        proxy.resume()

    async def recovered(self):
        """So that most faults strike a working site and not one that is still down."""
        (before,) = self.rows("SELECT count(*) FROM reports")
        await until(lambda: self.rows("SELECT count(*) FROM reports")[0] > before)


async def assemble(stack, folder):
    trial, ids = Trial(folder), NODES + BOARDS
    site = await stack.enter_async_context(secure_site(folder, ids))
    trial.mosquitto = site.mosquitto
    trial.proxies = uplink, *wifi = [await stack.enter_async_context(Proxy(site.port)) for _ in range(3)]
    (folder / "nodes.csv").write_text("id,x,y\n" + "".join(f"{n},{3 * i},0\n" for i, n in enumerate(ids)))
    thresholds = dict.fromkeys(NODES, 0.01) | dict.fromkeys(BOARDS, 500)
    (folder / "plan.csv").write_text("id,threshold\n" + "".join(f"{n},{t}\n" for n, t in thresholds.items()))
    (folder / "site.toml").write_text(
        'nodes = "nodes.csv"\nplan = "plan.csv"\narea = "70x2"\ncredentials = "credentials"\nweb = false\n'
        f'broker = "mqtts://127.0.0.1:{uplink.port}"\n'
    )
    trial.listener = stack.enter_context(AlarmListener(site.address("listener")))
    await until(lambda: trial.listener.subscribed)
    site.mosquitto.process.send_signal(signal.SIGUSR1)  # Saves the listener's session now, not in 20 s.
    trial.gateway = stack.enter_context(GatewayProcess(folder, "--wait-for-broker"))
    await until(lambda: "serving" in trial.gateway.log())
    trial.nodes = [
        LiveNode(name, replace(site.node_address(name), port=wifi[index % 2].port))
        for index, name in enumerate(NODES)
    ]
    trial.boards = [stack.enter_context(Board(folder / name)) for name in BOARDS]
    for name, board in zip(BOARDS, trial.boards, strict=True):
        board.install(name, site.credentials, sample_ms=50, holdoff_ms=0).switch_on()
    return trial


async def test_no_report_is_lost_or_doubled_through_120_faults(tmp_path):
    async with AsyncExitStack() as stack:
        trial = await assemble(stack, tmp_path)
        tasks = [asyncio.create_task(node.live()) for node in trial.nodes]
        stack.callback(lambda: [task.cancel() for task in tasks])
        await until(lambda: sum(member["confirmed"] for member in trial.members().values()) == 22)
        tasks.append(asyncio.create_task(trial.load()))

        faults = list(Counter(FAULTS).elements())
        trial.rng.shuffle(faults)
        for fault in faults:
            await getattr(trial, fault)()
            await asyncio.sleep(trial.rng.uniform(0, 0.05))
            if trial.rng.random() < 0.7:
                await trial.recovered()
        for _ in range(20):  # More than an outbox holds, before any can be sent.
            trial.nodes[0].sense(0.5)
        trial.is_loaded = False

        def all_told(node):
            return not node.waiting() and node.logic.outbox.dropped == node.logic.outbox.dropped_told

        def from_boards():
            return sorted(trial.rows("SELECT node, reading FROM reports WHERE node LIKE 'board%'"))

        await until(lambda: not any(node.waiting() for node in trial.nodes))
        for proxy in trial.proxies[1:]:
            proxy.cut()  # A node tells of an overflow when it next connects.
        await until(lambda: all(map(all_told, trial.nodes)) and set(from_boards()) >= trial.board_readings)
        await until(
            lambda: all(id in trial.listener.payloads for (id,) in trial.rows("SELECT id FROM alarms"))
        )
        assert trial.gateway.stop(signal.SIGTERM) == 0

    assert from_boards() == sorted(trial.board_readings)
    stored = Counter(trial.rows("SELECT node, boot, seq FROM reports WHERE node LIKE 'n%'"))
    assert set(stored.values()) == {1} and len(stored) > 500
    members = trial.members()
    for node in trial.nodes:
        mine = {key for key in stored if key[0] == node.name}
        assert node.acknowledged <= mine <= node.queued
        assert node.queued - mine <= node.overflowed
        # A check-in whose ACK a power loss swallowed is counted again.
        told, lost = members[node.name]["dropped_reports"], len(node.overflowed)
        assert told >= lost if node.power_losses else told == lost
    assert members["n0"]["dropped_reports"] >= 4 and "to a full outbox" in trial.gateway.log()

    alarms = dict(trial.rows("SELECT id, payload FROM alarms"))
    assert {alarm for (alarm,) in trial.rows("SELECT alarm FROM reports")} == set(alarms)
    assert trial.listener.payloads == {alarm: {payload} for alarm, payload in alarms.items()}
    assert trial.rows("PRAGMA integrity_check") == [("ok",)]
    assert "Traceback" not in trial.gateway.log()
