"""Assembles a running gateway: store, broker, coordinator, pilot and service."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing, suppress
from dataclasses import dataclass

from hushnet.coordinator.control.pilot import Pilot
from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.gateway.access import site_broker
from hushnet.coordinator.gateway.jobs import fly
from hushnet.coordinator.gateway.service import Service
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.database import Store
from hushnet.coordinator.store.lock import sole_writer


@dataclass(frozen=True)
class Gateway:
    settings: Settings
    coordinator: Coordinator
    pilot: Pilot
    service: Service
    piloting: asyncio.Task[None]

    async def wait(self) -> None:
        """Returns never; raises what made the gateway fail, if something does."""
        await asyncio.gather(self.service.wait(), asyncio.shield(self.piloting))


@asynccontextmanager
async def open_gateway(
    site: Site, settings: Settings, plan: Plan | None = None, wait_for_broker: bool = False
) -> AsyncIterator[Gateway]:
    """Without `plan` the gateway resumes its stored plan, or computes one while it already serves."""
    with sole_writer(settings.data_dir), closing(Store(settings.data_dir, settings.history_rows)) as store:
        coordinator = Coordinator(site, settings, store)
        pilot = Pilot(coordinator, settings)
        async with (
            site_broker(settings) as address,
            Service(coordinator, address, wait_for_broker=wait_for_broker) as service,
        ):
            pilot.start(plan, service.clock())
            service.flush()
            piloting = asyncio.create_task(fly(pilot, service))
            try:
                yield Gateway(settings, coordinator, pilot, service, piloting)
            finally:
                piloting.cancel()
                with suppress(asyncio.CancelledError):
                    await piloting
