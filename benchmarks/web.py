"""What open pages cost a gateway with 2,000 nodes and a full history, and how fast the map draws.

    python benchmarks/web.py [--seconds 20] [--screenshot FILE]

Linux only; needs the dev extra and `chromium` on PATH.
"""

import argparse
import asyncio
import json
import math
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import aiohttp
import numpy as np
from gateway_rig import free_port, processor_s, running
from playwright.async_api import async_playwright

from hushnet.coordinator import Plan, random_site, write_plan
from hushnet.coordinator.core.alarms import make_alarm
from hushnet.coordinator.core.wire import Publish, encode
from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.connection import Connection
from hushnet.coordinator.store.database import Store
from hushnet.coordinator.store.rows import Batch, ReportRow
from hushnet.coordinator.web.locator import locate
from hushnet.protocol import topics
from hushnet.protocol.messages import Report

NODES, WIDTH_M, HEIGHT_M, RANGE_M = 2000, 180, 110, 4.0
STORED_ALARMS = 500_000
PAGES = 5
REPORT_EVERY_S = 0.02
# As the page asks, and Prometheus far more often than usual.
PAUSES_S = {"alarms": 0.7, "status": 1, "nodes": 2, "coverage": 4, "timeline": 4, "plans": 5}
SCRAPE_S = 2
BROWSER_FLAGS = [
    "--disable-gpu",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Zooms in and out again with a step in every frame; or has everything drawn anew in every frame.
FRAME_TIMES = """async (map, moving) => {
    const frame = () => new Promise(requestAnimationFrame);
    const times = [];
    for (let step = 0; step < 120; step++) {
        const deltaY = step < 60 ? -5 : 5;
        if (moving) map.dispatchEvent(new WheelEvent("wheel", {deltaY, ctrlKey: true}));
        else document.getElementById("show-coverage").dispatchEvent(new Event("change"));
        await frame();
        times.push(performance.now());
    }
    return times;
}"""


def write_site(folder: Path, broker_port: int) -> tuple[str, ...]:
    nodes = random_site(NODES, WIDTH_M, HEIGHT_M).nodes
    write_csv(folder / "nodes.csv", ["id", "x", "y"], zip(nodes.ids, *nodes.xy.T, strict=True))
    plan = Plan(nodes.ids, np.full(NODES, math.exp(-RANGE_M)), np.zeros(NODES, np.int64))
    write_plan(folder / "plan.csv", plan)
    (folder / "site.toml").write_text(
        f'nodes = "nodes.csv"\nplan = "plan.csv"\narea = "{WIDTH_M}x{HEIGHT_M}"\n'
        f"broker_port = {broker_port}\nweb_port = 0\n"
    )
    times = np.linspace(time.time() - 365 * 86400, time.time() - 60, STORED_ALARMS).tolist()
    reports = (ReportRow(nodes.ids[0], 0, n, at, at, 0.5, 0, 0, f"old-{n}") for n, at in enumerate(times))
    alarms = [make_alarm("site", nodes, 0, report) for report in reports]
    with closing(Store(folder / "hushnet-data")) as store:
        store.write(Batch(alarms=alarms, published=[alarm.id for alarm in alarms]))
    return nodes.ids


class Reporter:
    """Speaks for every node, and times each report's alarm."""

    def __init__(self, address: Address, ids: tuple[str, ...]) -> None:
        self.connection = Connection(address, "benchmark", self._alarmed)
        self._ids, self._seq = ids, 0
        self._waiting: dict[str, asyncio.Future[None]] = {}

    def _alarmed(self, _topic: str, payload: bytes) -> None:
        if waiting := self._waiting.pop(json.loads(payload)["node"], None):
            waiting.set_result(None)

    async def delay_ms(self) -> float:
        self._seq += 1
        node, began = self._ids[self._seq % NODES], time.perf_counter()
        alarmed = self._waiting[node] = asyncio.get_running_loop().create_future()
        report = encode(Report(1, self._seq, 0, 1.0, 0, 0))
        self.connection.publish(Publish(topics.node_topic("site", node, Report.TOPIC), report))
        await asyncio.wait_for(alarmed, 30)
        return 1000 * (time.perf_counter() - began)

    async def measure(self, title: str, seconds: float, pid: int) -> None:
        delays, end, used_s = [], time.monotonic() + seconds, processor_s(pid)
        while time.monotonic() < end:
            delays.append(await self.delay_ms())
            await asyncio.sleep(REPORT_EVERY_S)
        median, high = np.percentile(delays, [50, 99])
        print(
            f"{title}: report to alarm {median:.1f} ms (median), {high:.1f} ms (99th percentile); "
            f"the gateway's loop used {100 * (processor_s(pid) - used_s) / seconds:.0f} % of a core"
        )


async def poll(session: aiohttp.ClientSession, url: str, pause_s: float) -> None:
    while True:
        async with session.get(url, raise_for_status=True) as response:
            await response.read()
        await asyncio.sleep(pause_s)


async def draw_map(url: str, screenshot: Path | None) -> None:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=BROWSER_FLAGS
        )
        tab = await browser.new_page(viewport={"width": 1360, "height": 900})
        await tab.goto(url)
        await tab.wait_for_selector("#node-rows tr")
        for title, moving in [("a frame while zooming", True), ("drawing the whole map anew", False)]:
            frames_ms = np.diff(await tab.locator("#map").evaluate(FRAME_TIMES, moving))
            print(f"{title}, without a GPU: {np.median(frames_ms):.0f} ms (median)")
            await asyncio.sleep(1)
        if screenshot:
            await tab.screenshot(path=screenshot)
        await browser.close()


async def measure(url: str, reporter: Reporter, pid: int, options: argparse.Namespace) -> None:
    await reporter.connection.open([topics.site_topic("site", "alarm")])
    for _ in range(NODES):  # Brings every node to life.
        await reporter.delay_ms()
    await reporter.measure("no page open", options.seconds, pid)
    async with aiohttp.ClientSession(auto_decompress=False) as session, asyncio.TaskGroup() as group:
        routes = [(f"api/v1/{name}", pause_s) for name, pause_s in PAUSES_S.items()] * PAGES
        polls = [
            group.create_task(poll(session, url + path, s)) for path, s in [*routes, ("metrics", SCRAPE_S)]
        ]
        await reporter.measure(f"{PAGES} pages and a scraper", options.seconds, pid)
        for task in polls:
            task.cancel()
    await reporter.connection.close()
    await draw_map(url, options.screenshot)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--screenshot", type=Path)
    options, address = parser.parse_args(), Address("127.0.0.1", free_port())
    with tempfile.TemporaryDirectory() as name:
        ids = write_site(Path(name), address.port)
        with running(
            sys.executable, "-m", "hushnet.cli", "run", cwd=name, stderr=subprocess.DEVNULL
        ) as gateway:
            while (location := locate(Path(name) / "hushnet-data")) is None:
                if gateway.poll() is not None:
                    sys.exit("the gateway did not start")
                time.sleep(0.1)

            async def run() -> None:
                await measure(location.url, Reporter(address, ids), gateway.pid, options)

            asyncio.run(run())


if __name__ == "__main__":
    main()
