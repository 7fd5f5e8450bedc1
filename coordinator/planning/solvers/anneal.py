"""The default method: annealed coordinate search."""

import math
from dataclasses import replace

import numpy as np

from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress
from hushnet.coordinator.planning.search.ladders import make_batches
from hushnet.coordinator.planning.search.state import State

P = dict(
    stages=[(48, 400, 0.1, 0.01, None), (1e9, 60, 0.01, 0.001, 0.5)],
    copies=1,
    apart=1.0,
    slotp=0.3,
    gain=0.1,
    log=False,
)


def anneal(problem: Problem, rng: np.random.Generator, progress: Progress = no_progress) -> Plan:
    n = len(problem.site.nodes)
    plan = problem.start or problem.plan(np.full(n, np.nan), None)
    price = 0.1
    costs = np.ones(n) if problem.report_costs is None else problem.report_costs
    copies = P["copies"]
    for per_node, sweeps, hot, cold, window in P["stages"]:
        sub = problem
        if per_node * n < len(problem.table):
            sub = replace(problem, table=problem.table.take(np.arange(per_node * n)))
        columns = sub.table.columns
        per_node = len(sub.table) / n
        low, high = sub.depth_limits
        depths = np.clip(columns.depths(plan.thresholds), low, high)
        if window:
            copies = 1
            low, high = (
                np.maximum(low, depths - int(window * per_node)),
                np.minimum(high, depths + int(window * per_node)),
            )
        apart = high if window else np.minimum(high, int(P["apart"] * per_node))
        batches = make_batches(columns, low, high, costs, len(sub.table), copies, apart)
        state = State(sub, np.tile(depths, (copies, 1)), np.tile(plan.slots, (copies, 1)), rng)
        prices = np.full(copies, price, dtype=np.float32)
        best = None
        allowed = sub.allowed_losses
        for sweep, heat in enumerate(np.geomspace(hot, cold, sweeps)):
            heats = (heat * per_node * (np.maximum(prices, P["slotp"]) if state.collides else prices)).astype(
                np.float32
            )
            for batch in batches:
                state.move(batch, prices, heats if sweep < sweeps - 4 else None, not window)
            short = state.short()
            cost = state.depths @ costs
            c = np.lexsort((cost, np.maximum(short, allowed)))[0]
            key = (max(short[c], allowed), cost[c])
            if best is None or key < best[0]:
                best = key, state.depths[c].copy(), state.slots[c].copy(), prices[c]
            prices *= np.exp(np.clip(P["gain"] * np.log((allowed + 1) / (short + 1)), -0.1, 0.1)).astype(
                np.float32
            )
            prices = np.clip(prices, 1e-3, 2)
            if P["log"] and sweep % (sweeps // 10) == 0:
                print(
                    len(batches),
                    round(heat, 4),
                    prices[0],
                    short[0] / len(sub.table),
                    cost[0] / len(sub.table),
                    np.count_nonzero(state.depths[0]),
                )
        plan = sub.plan(sub.thresholds_for(best[1]), best[2])
        price = best[3]
    return problem.plan(plan.thresholds, plan.slots)
