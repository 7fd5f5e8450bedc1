"""The demo: one live site, first on an equal threshold, then on its plan."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from hushnet.coordinator.model.site import Site, random_site
from hushnet.coordinator.planning.planner import PlanResult
from hushnet.coordinator.planning.problem import Progress
from hushnet.emulator.api import default_settings, open_bench
from hushnet.emulator.live import live_run
from hushnet.emulator.results import EmulationResult

NODES = 250
SIDE_M = 50
EVENTS = 3000

Stage = Callable[[str], AbstractContextManager[Progress]]
"""Announces a stage by its title, and takes its progress."""


@dataclass(frozen=True)
class DemoResult:
    equal: EmulationResult
    planned: EmulationResult


def demo_site(seed: int = 0) -> Site:
    return random_site(NODES, SIDE_M, SIDE_M, seed)


async def run_demo(site: Site, plans: PlanResult, events: int, seed: int, stage: Stage) -> DemoResult:
    with open_bench(site, default_settings(seed=seed), live=True) as bench:
        async with live_run(bench) as run:
            with stage(f"{events} events on an equal threshold") as progress:
                await run.start(plans.equal.plan)
                await run.play(events, progress)
            equal = bench.result()
            with stage(f"Pushing the plan, then {events} more events") as progress:
                bench.coordinator.apply(plans.plan, "the demo's plan", bench.clock())
                await run.settle()
                bench.restart_count()
                await run.play(events, progress)
            return DemoResult(equal, bench.result())
