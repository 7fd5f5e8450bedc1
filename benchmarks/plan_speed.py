"""Planning time and memory by site size, and a race against differential evolution.

python benchmarks/plan_speed.py [--sizes 100 250 1000 10000] [--race-s 120]
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution

from hushnet.coordinator import Plan, random_site
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.solvers.anneal import anneal

M2_PER_NODE = 10
"""The density of 250 nodes on 50 x 50 m."""
RACE_NODES, RACE_EVENTS = 100, 10_000
EFFORTS = (0.01, 0.03, 0.1, 0.3, 1.0)


def time_command(nodes: int, folder: Path) -> tuple[float, float]:
    """The whole `hushnet plan` command in a process of its own: seconds and peak megabytes."""
    side = math.sqrt(M2_PER_NODE * nodes)
    site, table = random_site(nodes, side, side, seed=1).nodes, folder / "nodes.csv"
    table.write_text(
        "id,x,y\n" + "".join(f"{id_},{x},{y}\n" for id_, (x, y) in zip(site.ids, site.xy, strict=True))
    )
    command = [
        sys.executable,
        "-P",
        "-m",
        "hushnet.cli",
        "plan",
        str(table),
        "--area",
        f"{side}x{side}",
        "--json",
    ]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read() if process.stdout else b""
        usage = os.wait4(process.pid, 0)[2]
    seconds, result = time.perf_counter() - started, json.loads(output)
    megabytes = usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
    print(
        f"{nodes:6} {seconds:8.1f} {usage.ru_utime + usage.ru_stime:8.1f} {megabytes:7.0f} "
        f"{result['loss']:8.2%} {result['tx_per_event']:8.2f}",
        flush=True,
    )
    return seconds, megabytes


def race(budget_s: float) -> None:
    """Both minimise the loss on one slot, on the same events, by the same scorer."""
    site = random_site(RACE_NODES, 50, 50, seed=1, channel="slotted")
    table = site.draw_events(RACE_EVENTS, np.random.default_rng(2))
    problem, slots = Problem(site, table, 0), np.zeros(RACE_NODES, dtype=np.int64)
    bounds = [(0, longest) for longest in site.range_m(site.floors)]
    history: list[tuple[float, float]] = []

    def loss_of(ranges: np.ndarray) -> float:
        return problem.score(Plan(site.nodes.ids, site.thresholds_at(ranges), slots)).loss

    def record(intermediate_result: OptimizeResult) -> bool:
        history.append((time.perf_counter() - started, intermediate_result.fun))
        return history[-1][0] > budget_s

    # A small population that starts near sensible ranges gets much further in this time than the defaults.
    first = np.random.default_rng(3).uniform(0, 5, (RACE_NODES, RACE_NODES))
    started = time.perf_counter()
    differential_evolution(
        loss_of, bounds, init=first, maxiter=10**6, tol=0, polish=False, seed=3, callback=record
    )
    best = history[-1][1]
    took = next(seconds for seconds, loss in history if loss <= best)
    print(f"differential_evolution: loss {best:.3f} after {took:.1f} s")
    for effort in EFFORTS:
        fresh = Problem(site, table.first(RACE_EVENTS), 0, effort=effort)
        started = time.perf_counter()
        plan = anneal(fresh, np.random.default_rng(3))
        seconds, loss = time.perf_counter() - started, problem.score(plan).loss
        verdict = f"at least {took / seconds:.0f} times sooner" if loss <= best else "not there yet"
        print(f"anneal, effort {effort:4}: loss {loss:.3f} after {seconds:.2f} s, {verdict}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sizes", type=int, nargs="*", default=[100, 250, 1000, 10_000])
    parser.add_argument("--race-s", type=float, default=120, help="0 skips the race")
    arguments = parser.parse_args()
    print(" nodes   wall s    CPU s      MB     loss  reports")
    with tempfile.TemporaryDirectory() as folder:
        used = {nodes: time_command(nodes, Path(folder)) for nodes in arguments.sizes}
    for nodes, (seconds, megabytes) in used.items():
        if more := used.get(10 * nodes):
            time_ratio, memory_ratio = more[0] / seconds, more[1] / megabytes
            print(f"{nodes} to {10 * nodes} nodes: time x {time_ratio:.1f}, memory x {memory_ratio:.1f}")
    if arguments.race_s:
        race(arguments.race_s)


if __name__ == "__main__":
    main()
