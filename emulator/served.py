"""The endless live site behind `hushnet demo --serve`: a real gateway, with emulated nodes around it."""

import asyncio
import random
import sqlite3
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from hushnet.coordinator.errors import HushnetError
from hushnet.coordinator.gateway.runtime import open_gateway
from hushnet.coordinator.model.battery import DAY_S
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.problem import Progress
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.database import FILE_NAME, Store
from hushnet.coordinator.web import Page, operator_side
from hushnet.emulator.api import default_settings, real_time_run
from hushnet.emulator.bench import Bench
from hushnet.emulator.fleet import Fleet
from hushnet.emulator.realtime import RealTimeRun
from hushnet.emulator.scenario import Scenario
from hushnet.emulator.virtual import VirtualRun
from hushnet.emulator.world import World

PAST_EVENTS = 3000
PAST_CHECKIN_S = 2 * 3600

# Quick enough to watch: a death shows within half a minute, where a real site takes hours.
LIVE = {"checkin_s": 10, "missed_checkins": 2, "group_window_s": 0.5, "push_interval_s": 600}
INTERVAL_S = 3.0
ROUND_EVENTS = 25
BATTERY_MAH = 250_000  # At this pace a real cell would be empty the same day.


def served_settings(folder: Path, seed: int, **options: object) -> Settings:
    """It has its own broker on a free port, so it touches no real site."""
    given = {key: value for key, value in options.items() if value is not None}
    return default_settings(
        name="demo",
        data_dir=folder,
        broker_port=0,
        seed=seed,
        learn="replan",
        plan="the demo",
        **LIVE,
        **given,
    )


def emulate_past_day(site: Site, settings: Settings, plan: Plan, progress: Progress) -> None:
    """Leaves a database with a day in it, so that the charts and the history have something to show."""
    slow = settings.model_copy(update={"checkin_s": PAST_CHECKIN_S, "learn": "off"})
    world = World(site, Fleet(site, settings.slot_ms, settings.seed), DAY_S / PAST_EVENTS, settings.seed + 1)
    end = time.time()
    with closing(Store()) as store:
        run = VirtualRun(Bench(world, slow, store, end - DAY_S))
        run.start(plan)
        world.play(2 * PAST_EVENTS)
        while world.next_ms() < 1000 * DAY_S:
            run.step()
            progress(world.fleet.now_ms / (1000 * DAY_S))
        run.bench.coordinator.flush()
        with closing(sqlite3.connect(settings.data_dir / FILE_NAME)) as copy:
            store.db.backup(copy)


async def _play_for_ever(run: RealTimeRun, seed: int) -> None:
    """A reporting node is dead for two rounds out of three, so that there is healing to see."""
    fleet, rng = run.world.fleet, random.Random(seed)
    while True:
        await run.play(ROUND_EVENTS // 5)
        reporting = [index for index, node in enumerate(fleet.nodes) if node.threshold is not None]
        victim = rng.choice(reporting or [0])
        fleet.kill(victim)
        await run.play(2 * ROUND_EVENTS)
        fleet.revive(victim)
        await run.play(ROUND_EVENTS)


async def serve_demo(site: Site, settings: Settings, plan: Plan, ready: Callable[[Page], None]) -> None:
    """Until cancelled."""
    async with open_gateway(site, settings, plan) as gateway, operator_side(gateway) as page:
        if page is None:
            raise HushnetError("the demo has nothing to show without its page")
        scenario = Scenario(battery_mah=BATTERY_MAH)
        async with real_time_run(site, settings, gateway.service.address, INTERVAL_S, scenario) as run:
            ready(page)
            await asyncio.gather(gateway.wait(), _play_for_ever(run, settings.seed))
