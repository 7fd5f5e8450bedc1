"""Runs a bench over a real broker. The clock skips idle time, and stands still while an ACK is awaited."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.connection import Connection
from hushnet.coordinator.gateway.embedded import open_broker
from hushnet.coordinator.gateway.service import Service
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Progress, no_progress
from hushnet.emulator.bench import Bench
from hushnet.emulator.connections import NodeConnections, allow_open_files
from hushnet.protocol import topics
from hushnet.protocol.messages import Config

# In real time. After it the clock moves on, and the node retries as it would on a site.
ACK_WAIT_S = 5.0
SILENT_WAITS = 3
ROLLOUT_WAIT_S = 120.0
CLEAN_UP_S = 10.0
# While a plan rolls out, the clock may run this far ahead for a slot or a retry, but no further.
NEAR_MS = 10_000


class LiveRun:
    """Nodes stay connected, so they take a config as soon as the broker passes it on."""

    def __init__(self, bench: Bench, service: Service) -> None:
        self.bench, self._service = bench, service
        self._world = bench.world
        self.nodes = NodeConnections(
            service.address, bench.settings.name, bench.world.site.nodes.ids, self._deliver
        )
        self._awaited: set[tuple[int, int, int]] = set()
        self._answered = asyncio.Event()
        self._silent_waits = 0

    async def start(self, plan: Plan | None) -> None:
        self.bench.pilot.start(plan, self.bench.clock())
        await self._do_jobs()
        await self.settle()

    async def settle(self) -> None:
        """Wait until every node has confirmed the plan in force."""
        self._service.flush()
        coordinator = self.bench.coordinator
        try:
            async with asyncio.timeout(ROLLOUT_WAIT_S):
                while not coordinator.rollout.complete:
                    if self._world.next_ms() <= self._world.fleet.now_ms + NEAR_MS:
                        await self._step()
                    await asyncio.sleep(0.01)
        except TimeoutError:
            late = sum(not member.confirmed for member in coordinator.roster.members)
            raise BrokerError(
                f"{late} nodes got no config from the broker at {self._service.address}"
            ) from None

    async def play(self, events: int, progress: Progress = no_progress) -> None:
        self._world.play(events)
        while not self._world.finished:
            await self._step()
            progress(1 - self._world.remaining / events)

    async def _step(self) -> None:
        frames = self._world.step()
        self._awaited = {(index, message.boot, message.seq) for index, message in frames}
        self._answered.clear()
        self.nodes.send(frames)
        if frames:
            await self._await_answers()
        await self._do_jobs()

    async def _await_answers(self) -> None:
        try:
            async with asyncio.timeout(ACK_WAIT_S):
                await self._answered.wait()
            self._silent_waits = 0
        except TimeoutError:
            self._silent_waits += 1
            if self._silent_waits >= SILENT_WAITS:
                raise BrokerError(f"no ACKs come through the broker at {self._service.address}") from None
            await self.nodes.connect()

    async def _do_jobs(self) -> None:
        while job := self.bench.next_job():
            job.done(await asyncio.to_thread(job.work), self.bench.clock())
            self._service.flush()

    def _deliver(self, index: int, payload: bytes, answers: tuple[int, int] | None) -> None:
        self._world.fleet.deliver(index, payload, answers)
        if answers is not None:
            self._awaited.discard((index, *answers))
            if not self._awaited:
                self._answered.set()


async def _clear_retained(address: Address, run: LiveRun) -> None:
    """Leave nothing behind on a broker that isn't ours."""
    name = run.bench.settings.name
    retained = [topics.site_topic(name, "status"), *(own[Config.TOPIC] for own in run.nodes.topics)]
    connection = Connection(address, "hushnet:" + topics.escape(name), lambda *_: None)
    with suppress(BrokerError, TimeoutError):
        await connection.open()
        async with asyncio.timeout(CLEAN_UP_S):
            await asyncio.gather(
                *(connection.send(Publish(topic, b"", 1, retain=True)) for topic in retained)
            )
    await connection.close()


@asynccontextmanager
async def live_run(bench: Bench, broker_url: str | None = None) -> AsyncIterator[LiveRun]:
    """Without a URL, on an embedded broker."""
    allow_open_files(len(bench.world.fleet.nodes))
    async with open_broker(broker_url) as address:
        service = Service(bench.coordinator, address, bench.clock)
        run, started = LiveRun(bench, service), False
        try:
            async with service, run.nodes:
                started = True
                yield run
        finally:
            if started and broker_url is not None:
                await _clear_retained(address, run)
