"""Trains the agents on a table of events, where exploring costs no alarm."""

import numpy as np

from hushnet.coordinator.model.arrays import Ints, spans
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.planning.problem import Problem, Progress, no_progress
from hushnet.coordinator.planning.qlearning.agents import Agents
from hushnet.coordinator.planning.qlearning.levels import LEVELS, Ladder
from hushnet.coordinator.planning.qlearning.rewards import worth

BATCH_EVENTS_PER_NODE = 5
LEAST_BATCH_EVENTS = 200
# Both fall from the first figure to the second: bold at first, then settling.
EPSILON = (0.6, 0.02)
LEARNING_RATE = (0.8, 0.05)
MOVING_SHARE = 0.5  # If all moved at once, two neighbours would fill the same gap and then both leave it.
PRICES = (1e-3, 0.9)  # Of a report, in events. At 1 no report would be worth sending.
PRICE_STEP = 0.03
CHECKS = 20
CHECKED_FROM = 0.6


def train(
    problem: Problem,
    ladder: Ladder,
    agents: Agents,
    slots: Ints,
    rounds: int,
    rng: np.random.Generator,
    progress: Progress = no_progress,
) -> Plan:
    """Returns the best plan that the agents passed through, and leaves them at it.

    An agent's reward is what its reports add, less a price for each. The price rises while the loss is
    below the target and falls while it is above.
    """
    table, count = problem.table, len(agents.levels)
    bands = ladder.bands(table)
    lengths = np.diff(table.starts)
    batch = min(len(table), max(LEAST_BATCH_EVENTS, BATCH_EVENTS_PER_NODE * count))
    costs = np.ones(count) if problem.report_costs is None else problem.report_costs
    slotted = problem.site.channel == "slotted"
    price, loss = 0.1, problem.max_loss
    checks = set(np.linspace(CHECKED_FROM * rounds, rounds - 1, CHECKS).astype(int).tolist())
    seen = [agents.levels.copy()]
    schedule = zip(np.geomspace(*EPSILON, rounds), np.geomspace(*LEARNING_RATE, rounds), strict=True)
    for round_, (epsilon, rate) in enumerate(schedule):
        rows = rng.integers(len(table), size=batch)
        entries = spans(table.starts[rows], lengths[rows])
        nodes, band = table.nodes[entries].astype(np.int64), bands[entries]
        events = np.repeat(np.arange(batch), lengths[rows])
        sending = band <= agents.levels[nodes]
        adds, lost = worth(events, slots[nodes] if slotted else None, sending, batch, problem.redundancy)
        by_band = np.bincount(nodes * (LEVELS + 1) + band, adds - price * costs[nodes], count * (LEVELS + 1))
        agents.learn(by_band.reshape(count, -1)[:, :LEVELS].cumsum(axis=1) * (count / batch), rate)
        agents.levels = np.where(rng.random(count) < MOVING_SHARE, agents.choose(epsilon, rng), agents.levels)
        loss += 0.3 * (lost / batch - loss)
        gap = (problem.max_loss - loss) / max(problem.max_loss, 1 / len(table))
        price = float(np.clip(price * np.exp(PRICE_STEP * np.clip(gap, -1, 1)), *PRICES))
        if round_ in checks:
            seen.append(agents.levels)
        progress((round_ + 1) / rounds)

    def rank(levels: Ints) -> tuple[float, float]:
        plan = problem.plan(ladder.at(levels), slots)
        return problem.rank(plan)[0], float(table.columns.depths(plan.thresholds) @ costs)

    agents.levels = min(seen, key=rank)
    return problem.plan(ladder.at(agents.levels), slots)
