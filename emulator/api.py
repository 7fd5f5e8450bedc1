"""Whole emulations in one call."""

import asyncio
import secrets
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.gateway.access import broker_address
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.model.battery import DAY_S
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.problem import Progress, no_progress
from hushnet.coordinator.security.layout import node_login
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.settings.learning import Learn
from hushnet.coordinator.store.database import Store
from hushnet.emulator.batteries import Batteries
from hushnet.emulator.bench import Bench
from hushnet.emulator.fleet import Fleet
from hushnet.emulator.gathering_store import GatheringStore
from hushnet.emulator.live import live_run
from hushnet.emulator.realtime import RealTimeRun
from hushnet.emulator.results import EmulationResult, summarise
from hushnet.emulator.scenario import CALM, Scenario
from hushnet.emulator.virtual import EPOCH_S, VirtualRun
from hushnet.emulator.world import World

VIRTUAL_EVENTS = 10_000
LIVE_EVENTS = 2000
REAL_TIME_EVENTS = 20

# Half of it must exceed the hold-off, the grouping window and a first retry, or events would blend.
SHORTEST_INTERVAL_S = 10.0
REAL_TIME_INTERVAL_S = 5.0
ENTRIES_PER_CHECKIN = 40  # Leaves room in a journal of 64.


def _interval_s(site: Site, settings: Settings) -> float:
    """Events come as fast as they can without blending or overflowing the busiest journal."""
    sample = site.draw_events(2000, np.random.default_rng(0))
    busiest = np.bincount(sample.nodes, minlength=1).max() / len(sample)
    slots_s = 4 * site.slots * settings.slot_ms / 1000
    journal_s = settings.checkin_s * float(busiest) / ENTRIES_PER_CHECKIN
    return max(SHORTEST_INTERVAL_S, 4 * settings.group_window_s, slots_s, journal_s)


def _event_count(site: Site, events: int | None, usual: int) -> int:
    if events is None:
        return usual if site.recorded is None else len(site.recorded)
    if events < 1:
        raise InputError(f"events must be at least 1, not {events}")
    return events


def _world(
    site: Site, settings: Settings, scenario: Scenario, usual_interval_s: float, fleet_seed: int
) -> World:
    batteries = Batteries(scenario.battery_mah, settings, len(site.nodes)) if scenario.battery_mah else None
    fleet = Fleet(site, settings.slot_ms, fleet_seed, scenario, batteries)
    interval_s = DAY_S / scenario.events_per_day if scenario.events_per_day else usual_interval_s
    return World(site, fleet, interval_s, settings.seed, scenario)


@contextmanager
def open_bench(
    site: Site, settings: Settings, live: bool = False, scenario: Scenario = CALM
) -> Iterator[Bench]:
    """Live, the site gets a name of its own, so that it touches no real node or alarm listener."""
    world = _world(site, settings, scenario, _interval_s(site, settings), settings.seed)
    if not live:
        with closing(GatheringStore()) as store:
            yield Bench(world, settings, store, EPOCH_S)
        return
    settings = settings.model_copy(update={"name": f"emulated-{secrets.token_hex(4)}"})
    with tempfile.TemporaryDirectory(prefix="hushnet-") as folder, closing(Store(Path(folder))) as store:
        yield Bench(world, settings, store, time.time())


def default_settings(**options: object) -> Settings:
    """For a site that came from no file."""
    return Settings.model_validate({"nodes": "the site", **options})


def emulate(
    site: Site,
    plan: Plan | None = None,
    *,
    events: int | None = None,
    seed: int | None = None,
    live: bool = False,
    broker: str | None = None,
    learn: Learn | None = None,
    scenario: Scenario = CALM,
    settings: Settings | None = None,
    progress: Progress = no_progress,
) -> EmulationResult:
    """Run the real node and coordinator logic: in virtual time, `live` on an embedded broker, or on the
    `broker` at that URL. Without a plan the coordinator computes one.
    """
    given = {key: value for key, value in {"seed": seed, "learn": learn}.items() if value is not None}
    settings = Settings.model_validate(dict(settings or default_settings()) | given)
    live = live or broker is not None
    count = _event_count(
        site, scenario.events if events is None else events, LIVE_EVENTS if live else VIRTUAL_EVENTS
    )

    async def over_mqtt(bench: Bench) -> None:
        async with live_run(bench, broker) as run:
            await run.start(plan)
            await run.play(count, progress)

    with open_bench(site, settings, live, scenario) as bench:
        if live:
            asyncio.run(over_mqtt(bench))
        else:
            run = VirtualRun(bench)
            run.start(plan)
            run.play(count, progress)
        return bench.result()


def real_time_run(
    site: Site,
    settings: Settings,
    address: Address | Sequence[Address],
    interval_s: float = REAL_TIME_INTERVAL_S,
    scenario: Scenario = CALM,
) -> RealTimeRun:
    """Boot ids are not seeded: a real database would take a second run's reports for duplicates."""
    return RealTimeRun(
        _world(site, settings, scenario, interval_s, secrets.randbits(64)), address, settings.name
    )


def emulate_nodes(
    site: Site, settings: Settings, events: int | None, scenario: Scenario, progress: Progress
) -> EmulationResult:
    """Stand in for the boards of a running gateway, with their logins if it has credentials."""
    address = [broker_address(settings, node_login(node)) for node in site.nodes.ids]

    async def stand_in() -> EmulationResult:
        async with real_time_run(site, settings, address, scenario=scenario) as run:
            await run.configured()
            await run.play(events or scenario.events or REAL_TIME_EVENTS, progress)
            return summarise(run.world)

    return asyncio.run(stand_in())
