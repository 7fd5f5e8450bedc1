"""A real gateway with its page on a free port, and ways to speak to it as a node and as a client."""

import asyncio
import json
import time
from contextlib import asynccontextmanager
from dataclasses import dataclass

import aiohttp

from hushnet.coordinator import load_settings
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.gateway.runtime import Gateway, open_gateway
from hushnet.coordinator.loading import build_site
from hushnet.coordinator.web import Page, operator_side
from hushnet.protocol import topics
from hushnet.protocol.messages import CheckIn, encode
from support.brokers import PATIENCE_S, Watcher, until, watching
from support.sites import plan_of, report

MARKUP = '<img src=x onerror="window.broken=1"><b>hall</b>'
FORMULA = "=HYPERLINK(A1)"
NODES = [("a", 2, 2, MARKUP), ("b", 6, 2, FORMULA), ("c", 10, 2, "")]
# Each node reaches 3 m: together they cover the 12 x 4 m, and none can be spared.
THRESHOLD = 0.05


def write_site(folder, nodes=NODES, **keys):
    write_csv(folder / "nodes.csv", ["id", "x", "y", "label"], nodes)
    keys = {"nodes": "nodes.csv", "area": "12x4", "broker_port": 0, "web_port": 0, **keys}
    path = folder / "site.toml"
    path.write_text("".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items()))
    return path


async def eventually(ask):
    """Wait for `await ask()` to be true, and return it."""
    deadline = time.monotonic() + PATIENCE_S
    while not (outcome := await ask()):
        assert time.monotonic() < deadline, "the condition never came true"
        await asyncio.sleep(0.05)
    return outcome


@dataclass
class Served:
    gateway: Gateway
    page: Page
    session: aiohttp.ClientSession
    mqtt: Watcher

    @property
    def bearer(self):
        return {"Authorization": f"Bearer {self.page.token}"}

    async def request(self, method, path, **options):
        """The response, with its content in `data`."""
        async with self.session.request(method, self.page.url + path, **options) as response:
            response.data = await response.read()
            return response

    async def get(self, route):
        response = await self.request("GET", f"api/v1/{route}")
        assert response.status == 200, response.data
        return json.loads(response.data)

    async def post(self, route, status=200, **body):
        response = await self.request("POST", f"api/v1/{route}", json=body, headers=self.bearer)
        assert response.status == status, response.data
        return json.loads(response.data)

    async def nodes(self):
        return {node["id"]: node for node in (await self.get("nodes"))["nodes"]}

    async def _send(self, topic, payload, counter):
        counters = self.gateway.coordinator.counters
        before = getattr(counters, counter)
        self.mqtt.connection.publish(Publish(topic, payload))
        await until(lambda: getattr(counters, counter) > before)

    async def report(self, node, counter="reports", **options):
        await self._send(*report(node, **options), counter)

    async def check_in(self, node, battery_mv=3900, faults=0):
        """As a node that holds the config last pushed to it."""
        [member] = [member for member in self.gateway.coordinator.roster.members if member.id == node]
        message = CheckIn(7, 100, 1000, member.config.version, battery_mv, faults, 0, 0, None, b"")
        await self._send(topics.node_topic("site", node, "checkin"), encode(message), "checkins")


@asynccontextmanager
async def served(site_file, thresholds=THRESHOLD, sender=None, **overrides):
    """`sender` is the broker address to speak from, where that needs a node's login."""
    settings = load_settings(site_file, **overrides)
    site = build_site(settings)
    heard = "hushnet/site/node/a/ack" if sender else "hushnet/site/alarm"
    async with (
        open_gateway(site, settings, plan_of(site, thresholds)) as gateway,
        operator_side(gateway) as page,
        aiohttp.ClientSession() as session,
        watching(sender or gateway.service.address, heard) as mqtt,
    ):
        yield Served(gateway, page, session, mqtt)
