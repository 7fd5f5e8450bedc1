"""Runs only the nodes, on the wall clock, against a coordinator that someone else runs."""

import asyncio
import itertools
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.planning.problem import Progress, no_progress
from hushnet.emulator.connections import NodeConnections, allow_open_files
from hushnet.emulator.world import World

RECONNECT_S = 1.0
FETCH_CONFIG_TURNS = 10
CONFIG_WAIT_S = 90.0  # The gateway may still be computing its first plan.
ANSWER_WAIT_S = 30.0
POLL_S = 0.05


class RealTimeRun:
    """Inside `async with` the nodes are alive: they check in, retry and reconnect."""

    def __init__(self, world: World, address: Address | Sequence[Address], site_name: str) -> None:
        self.world, self._site_name = world, site_name
        self._inbox: deque[tuple[int, bytes, tuple[int, int] | None]] = deque()
        self._wake = asyncio.Event()
        self._nodes = NodeConnections(address, site_name, world.site.nodes.ids, self._received)

    async def __aenter__(self) -> "RealTimeRun":
        allow_open_files(len(self.world.fleet.nodes))
        await self._nodes.__aenter__()
        self._tasks = [asyncio.create_task(self._run()), asyncio.create_task(self._reconnect())]
        return self

    async def __aexit__(self, *_: object) -> None:
        for task in self._tasks:
            task.cancel()
        try:
            for task in self._tasks:
                with suppress(asyncio.CancelledError):
                    await task
        finally:
            await self._nodes.__aexit__()

    async def configured(self) -> None:
        deadline = time.monotonic() + CONFIG_WAIT_S
        while late := sum(node.config is None for node in self.world.fleet.nodes):
            if time.monotonic() > deadline:
                raise BrokerError(
                    f"{late} nodes got no config; is `hushnet run` serving the site "
                    f"{self._site_name!r} on that broker?"
                )
            await asyncio.sleep(POLL_S)

    async def play(self, events: int, progress: Progress = no_progress) -> None:
        self.world.play(events)
        deadline = time.monotonic() + ANSWER_WAIT_S
        while not self.world.finished and time.monotonic() < deadline:
            await asyncio.sleep(POLL_S)
            progress(1 - self.world.remaining / events)
            if self.world.remaining:
                deadline = time.monotonic() + ANSWER_WAIT_S

    def _received(self, index: int, payload: bytes, answers: tuple[int, int] | None) -> None:
        self._inbox.append((index, payload, answers))
        self._wake.set()

    async def _run(self) -> None:
        world, began = self.world, time.monotonic()
        while True:
            now_ms = int(1000 * (time.monotonic() - began))
            while self._inbox:
                world.fleet.deliver(*self._inbox.popleft())
            while world.next_ms() <= now_ms:
                self._nodes.send(world.step())
            world.fleet.step(now_ms)
            self._wake.clear()
            with suppress(TimeoutError):
                async with asyncio.timeout(min((world.next_ms() - now_ms) / 1000, POLL_S)):
                    await self._wake.wait()

    async def _reconnect(self) -> None:
        for turn in itertools.count(1):
            await asyncio.sleep(RECONNECT_S)
            if turn % FETCH_CONFIG_TURNS == 0:
                # A retained config that crosses the subscription can be missed. A board asks again.
                nodes = self.world.fleet.nodes
                await self._nodes.hang_up([index for index, node in enumerate(nodes) if node.config is None])
            with suppress(BrokerError):
                await self._nodes.connect()
