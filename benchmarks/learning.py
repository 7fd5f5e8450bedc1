"""How well the coordinator learns and heals: python benchmarks/learning.py [--seeds 5] [TRIAL ...]

Every trial runs the real node and coordinator logic in virtual time, on random 50 x 50 m sites, and scores
the final plan on fresh events of the true site.
"""

import argparse
import logging
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

from hushnet.coordinator import Plan, Site, make_plan, random_site
from hushnet.emulator import Scenario, emulate
from hushnet.emulator.api import default_settings, open_bench
from hushnet.emulator.results import score_on_truth
from hushnet.emulator.virtual import VirtualRun

Figures = dict[str, float]


def from_voronoi(learn: Any, channel: str, seed: int) -> Figures:
    site = random_site(100, 50, 50, seed, channel=channel)
    start = make_plan(site, method="voronoi-min")
    scenario = Scenario(journals=learn != "q-acks", clock_drift=0.01)
    result = emulate(site, start.plan, events=50_000, seed=seed, learn=learn, scenario=scenario)
    assert result.final_plan is not None
    return {
        "start loss": start.score.loss,
        "loss": result.final_plan.loss,
        "reports": result.final_plan.tx_per_event,
        "plans": len(result.plans),
    }


def hidden_gains(seed: int) -> Figures:
    site = random_site(100, 50, 50, seed)
    start = make_plan(site).plan
    with open_bench(
        site, default_settings(seed=seed, learn="replan"), scenario=Scenario(gain_error=2)
    ) as bench:
        run = VirtualRun(bench)
        run.start(start)
        run.play(5000)
        assert bench.coordinator.current is not None
        plans = {"start": start, "learned": bench.coordinator.current.plan}
        plans["knowing"] = make_plan(bench.world.truth.site).plan
        scores = {name: score_on_truth(bench.world, plan) for name, plan in plans.items()}
    return {f"{name} loss": score.loss for name, score in scores.items()} | {
        f"{name} reports": score.tx_per_event for name, score in scores.items()
    }


def _held(site: Site, run: VirtualRun) -> Plan:
    """What the nodes really hold, which lags behind the coordinator's plan."""
    nodes = run.bench.world.fleet.nodes
    slots = np.array([node.config.slot if node.config else 0 for node in nodes])
    return Plan(site.nodes.ids, np.array([node.threshold for node in nodes], float), slots)


def deaths(seed: int) -> Figures:
    site, settings = random_site(100, 50, 50, seed), default_settings(seed=seed)
    scenario = Scenario.model_validate({"deaths": [{"at_event": 500, "share": 0.1}]})
    with open_bench(site, settings, scenario=scenario) as bench:
        run, world, members = VirtualRun(bench), bench.world, bench.coordinator.roster.members
        run.start(make_plan(site).plan)
        world.play(100_000)
        while not world.fleet.dead:
            run.step()
        broken = score_on_truth(world, _held(site, run))
        while any(members[index].state != "dead" for index in world.fleet.dead):
            run.step()
        deadline = bench.clock() + 2 * settings.checkin_s
        while bench.clock() < deadline:
            run.step()
        healed = score_on_truth(world, _held(site, run))
        standby: Any = {site.nodes.ids[index]: "standby" for index in world.fleet.dead}
        best = score_on_truth(world, make_plan(site, pins=standby).plan)
    return {
        "loss after deaths": broken.loss,
        "healed loss": healed.loss,
        "best loss": best.loss,
        "healed reports": healed.tx_per_event,
        "best reports": best.tx_per_event,
    }


def _first_battery(site: Site, plan: Plan, scenario: Scenario, **options: Any) -> tuple[float, float, float]:
    """Days until the first battery is empty, with the loss and the busiest share. Nodes wake on a pin."""
    with open_bench(site, default_settings(sample_ms=0, heal=False, **options), scenario=scenario) as bench:
        run, batteries = VirtualRun(bench), bench.world.fleet.batteries
        assert batteries is not None
        run.start(plan)
        bench.world.play(10**9)
        while batteries.first_empty_ms is None:
            run.step()
        result = bench.result()
    return result.days, result.loss, result.busiest_share


def rotation(nodes: int, events_per_day: float, battery_mah: float, seed: int) -> Figures:
    site = random_site(nodes, 50, 50, seed)
    plans, scenario = make_plan(site), Scenario(battery_mah=battery_mah, events_per_day=events_per_day)
    equal = _first_battery(site, plans.equal.plan, scenario, seed=seed)
    rotated = _first_battery(site, plans.plan, scenario, seed=seed, learn="replan")
    return {
        "equal days": equal[0],
        "reports alone": equal[2] / rotated[2],
        "rotating / equal": rotated[0] / equal[0],
        "equal loss": equal[1],
        "rotating loss": rotated[1],
    }


TRIALS: dict[str, Callable[[int], Figures]] = {
    "q": partial(from_voronoi, "q", "slotted"),
    "q-acks": partial(from_voronoi, "q-acks", "slotted"),
    "q-reliable": partial(from_voronoi, "q", "reliable"),
    "gains": hidden_gains,
    "deaths": deaths,
    "rotation-100": partial(rotation, 100, 17_280, 200),
    "rotation-250": partial(rotation, 250, 17_280, 120),
    "rotation-rare": partial(rotation, 100, 20, 30),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trials", nargs="*", metavar="TRIAL", help=", ".join(TRIALS))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=2)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs, initializer=logging.disable) as pool:
        for name in arguments.trials or TRIALS:
            runs = list(pool.map(TRIALS[name], range(arguments.seeds)))
            print(f"{name}: mean (least to most) of {len(runs)} seeds")
            for figure in runs[0]:
                values = [run[figure] for run in runs]
                print(
                    f"  {figure:20} {np.mean(values):.4f} ({min(values):.4f} to {max(values):.4f})",
                    flush=True,
                )


if __name__ == "__main__":
    main()
