"""Runs what a study still lacks, a site per process."""

import multiprocessing
import signal
import time
from functools import partial
from pathlib import Path

import numpy as np

from hushnet.coordinator.model.site import random_site
from hushnet.coordinator.planning.aim import Aim
from hushnet.coordinator.planning.planner import Planner
from hushnet.coordinator.planning.problem import Objective, Progress, no_progress
from hushnet.coordinator.study.design import PAPER_SUFFIX, SIDE_M, Conditions, Run, Scope
from hushnet.coordinator.study.folder import open_folder, save_runs

Job = tuple[int, int, list[str]]


def run_study(
    folder: Path, conditions: Conditions, scope: Scope, jobs: int, progress: Progress = no_progress
) -> list[Run]:
    """Returns the runs within the scope. Each site is saved as it finishes, so stopping loses little."""
    runs = {run.key: run for run in open_folder(folder, conditions)}
    # Site by site, so that an unfinished study has all sizes.
    places = [(nodes, site) for site in range(scope.sites) for nodes in scope.sizes]
    todo = [
        (nodes, site, methods)
        for nodes, site in places
        if (methods := [method for method in scope.methods if (nodes, site, method) not in runs])
    ]
    if todo:
        # Only the parent answers Ctrl-C; leaving the block ends the workers.
        with multiprocessing.get_context("spawn").Pool(
            min(jobs, len(todo)), signal.signal, (signal.SIGINT, signal.SIG_IGN)
        ) as pool:
            for number, finished in enumerate(
                pool.imap_unordered(partial(run_site, conditions), todo), start=1
            ):
                runs.update((run.key, run) for run in finished)
                save_runs(folder, runs.values())
                progress(1 - (len(todo) - number) / len(places))
    return [runs[nodes, site, method] for nodes, site in places for method in scope.methods]


def run_site(conditions: Conditions, job: Job) -> list[Run]:
    """A run depends on its size, site number and method alone, not on what else is run or in what order."""
    nodes, number, methods = job
    seed = int(np.random.SeedSequence([conditions.seed, nodes, number]).generate_state(1)[0])
    site = random_site(nodes, SIDE_M, SIDE_M, seed, channel=conditions.channel, slots=conditions.slots)
    planners: dict[Objective, Planner] = {}
    runs = []
    for method in methods:
        objective: Objective = "paper" if method.endswith(PAPER_SUFFIX) else "true"
        if objective not in planners:
            aim = Aim(conditions.max_loss, objective=objective, effort=conditions.effort)
            planners[objective] = Planner(site, aim, seed)
            planners[objective].run("equal")  # Draws the shared events, which count in no method's time.
        started = time.process_time()
        result = planners[objective].run(method.removesuffix(PAPER_SUFFIX))
        figures = {name: value for name, value in result.score.as_dict().items() if name in Run.model_fields}
        cpu_s = round(time.process_time() - started, 3)
        runs.append(
            Run.model_validate(
                {
                    "nodes": nodes,
                    "site": number,
                    "method": method,
                    "feasible": result.feasible,
                    "cpu_s": cpu_s,
                    **figures,
                }
            )
        )
    return runs
