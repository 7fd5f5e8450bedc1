"""Keeps Home Assistant's picture of the site current."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.history.live import in_slices, live_state
from hushnet.coordinator.history.views import battery_percent
from hushnet.coordinator.integrations import discovery

log = logging.getLogger(__name__)

MEMORY_KEY = "home-assistant"
MEMORY_VERSION = 1
SWEEP_S = 1.0
# At this pace the broker and Home Assistant keep up, and little is still queued if the gateway stops.
BURST = 20
BURST_PAUSE_S = 0.05

Device = tuple[str, str | None]
"""A site's name and a node's id, or None for the site itself."""


class _Announcer:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._site = gateway, gateway.settings.name
        self._states: dict[int, tuple[str, int | None, list[str]]] = {}
        self._sent = 0
        self._due = True
        remembered = gateway.coordinator.store.recall(MEMORY_KEY)
        stored = json.loads(remembered)["devices"] if remembered else []
        self._announced: set[Device] = {(site, node) for site, node in stored}

    def announce_again(self) -> None:
        self._due = True

    def on_birth(self, payload: bytes, _now: float) -> None:
        if payload == b"online":
            self.announce_again()

    async def run(self) -> None:
        """Turned off, it only takes back what an earlier run announced."""
        settings, nodes = self._gateway.settings, self._gateway.coordinator.site.nodes
        wanted: set[Device] = {(self._site, node) for node in (None, *nodes.ids) if settings.home_assistant}
        self._remember(self._announced | wanted)
        while wanted or self._announced:
            if self._due and self._gateway.service.connected:
                self._due, self._states = False, {}
                await self._remove_all_but(wanted)
                if wanted:
                    await self._announce()
            if wanted:
                await self._send_changed_states()
            await asyncio.sleep(SWEEP_S)

    def _remember(self, devices: set[Device]) -> None:
        if devices != self._announced:
            self._announced = devices
            body = {"version": MEMORY_VERSION, "devices": list(devices)}
            self._gateway.coordinator.remember(MEMORY_KEY, json.dumps(body).encode())
            self._gateway.service.flush()

    async def _remove_all_but(self, wanted: set[Device]) -> None:
        for device in self._announced - wanted:
            for message in discovery.removal(*device):
                await self._send(message)
        if self._gateway.service.connected and not self._due:  # Else some may have been dropped.
            self._remember(wanted)

    async def _announce(self) -> None:
        nodes = self._gateway.coordinator.site.nodes
        await self._send(discovery.site_config(self._site))
        for index, node in enumerate(nodes.ids):
            await self._send(
                discovery.node_config(self._site, node, nodes.labels[index] if nodes.labels else "")
            )

    async def _send_changed_states(self) -> None:
        site = live_state(self._gateway)
        async for indices in in_slices(len(site.members)):
            for index in indices:
                member = site.members[index]
                state = (
                    member.state,
                    battery_percent(member.battery_mv, site.settings),
                    site.problems(member),
                )
                if self._states.get(index) != state:
                    self._states[index] = state
                    await self._send(discovery.node_state(self._site, member.id, *state))

    async def _send(self, message: Publish) -> None:
        self._gateway.service.publish(message)
        self._sent += 1
        if self._sent % BURST == 0:
            await asyncio.sleep(BURST_PAUSE_S)


async def _run_logged(announcer: _Announcer) -> None:
    try:
        await announcer.run()
    except Exception:
        log.exception("Home Assistant gets no more news of the nodes; alarms go on")


@asynccontextmanager
async def home_assistant(gateway: Gateway) -> AsyncIterator[None]:
    announcer = _Announcer(gateway)
    gateway.service.on_connect.append(announcer.announce_again)
    if gateway.settings.home_assistant:
        gateway.coordinator.listen(discovery.BIRTH_TOPIC, announcer.on_birth)
    task = asyncio.create_task(_run_logged(announcer))
    try:
        yield
    finally:
        task.cancel()
        with suppress(asyncio.CancelledError):
            await task
