"""How close `anneal` comes to the optimum that scipy.optimize.milp proves on the same events.

python benchmarks/plan_optimum.py [--sites 3]
"""

import argparse
import math
from dataclasses import replace

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import coo_array, diags_array, eye_array, hstack

from hushnet.coordinator import random_site
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.solvers.anneal import anneal
from hushnet.coordinator.planning.solvers.equal import equal

CASES = [
    # channel, nodes, side in m, events, target, with the cap on load
    ("reliable", 8, 18, 200, 0.01, False),
    ("reliable", 12, 24, 200, 0.05, False),
    ("reliable", 16, 25, 300, 0.01, True),
    ("reliable", 25, 32, 300, 0.02, True),
    ("slotted", 6, 22, 120, 0.0, False),
    ("slotted", 9, 30, 150, 0.0, False),
]
TIME_LIMIT_S = 60


def proven_optimum(problem: Problem) -> tuple[float, bool]:
    """The fewest reports that meet the target, or on one slot the fewest lost events; and if it is proven.

    A binary per reading says whether it is reported, and one per event whether it is delivered.
    """
    table = problem.table.above(problem.lowest)
    columns, events, entries = table.columns, len(table), len(table.nodes)
    heard = coo_array((np.ones(entries), (columns.events, np.arange(entries))), shape=(events, entries))
    follows = np.setdiff1d(np.arange(entries), columns.starts)
    unit = eye_array(entries, entries + events, format="csr")
    on_events = np.concatenate([np.zeros(entries), np.ones(events)])
    rules = [
        LinearConstraint(unit[follows - 1] - unit[follows], lb=0),
        LinearConstraint(hstack([heard, -eye_array(events)]), lb=0),
    ]
    if problem.site.channel == "reliable":
        rules.append(
            LinearConstraint(on_events[None], lb=events - max(problem.allowed_losses, problem.hopeless))
        )
        objective, offset = 1 - on_events, 0
    else:
        listeners = np.maximum(np.diff(table.starts), 1.0)
        rules.append(LinearConstraint(hstack([heard, diags_array(listeners - 1)]), ub=listeners))
        objective, offset = -on_events, events
    result = milp(
        objective,
        constraints=rules,
        integrality=np.ones(len(objective)),
        bounds=(0, 1),
        options={"time_limit": TIME_LIMIT_S},
    )
    return math.ceil(offset + result.mip_dual_bound - 1e-6), result.status == 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=3)
    sites = parser.parse_args().sites
    print("channel   nodes events  counting  anneal  optimum     gap")
    gaps = []
    for channel, nodes, side, events, target, capped in CASES:
        for seed in range(sites):
            rng = np.random.default_rng([seed, nodes])
            site = random_site(nodes, side, side, seed, channel=channel)
            problem = Problem(site, site.draw_events(events, rng), target)
            if capped:
                busiest = problem.score(equal(problem, rng)).busiest_share
                problem = replace(problem, max_shares=np.full(nodes, busiest))
            lost, reports = problem.rank(anneal(problem, rng))
            if channel == "reliable" and lost > max(problem.allowed_losses, problem.hopeless):
                raise SystemExit(f"anneal missed a target that can be met: {nodes} nodes, seed {seed}")
            counting, found = ("reports", reports) if channel == "reliable" else ("losses", lost)
            optimum, proven = proven_optimum(problem)
            gaps.append(found / max(optimum, 1) - 1)
            note = "" if proven else "  (a bound: milp ran out of time)"
            case = f"{channel:9} {nodes:5} {events:6}  {counting:8}"
            print(f"{case} {found:7.0f} {optimum:8.0f} {gaps[-1]:7.1%}{note}", flush=True)
    print(f"mean gap {np.mean(gaps):.2%}, largest {max(gaps):.2%}")


if __name__ == "__main__":
    main()
