"""`--learn q-acks`: Q-learning for nodes without journals.

Reports are all there is. One that collided arrives by its retry, so each shows what it added to its event.
But what lies below a node's threshold shows only once the node tries it, which can cost alarms.
"""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.learning.history import History
from hushnet.coordinator.learning.situation import Proposal, Situation
from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.qlearning.agents import Agents
from hushnet.coordinator.planning.qlearning.levels import LEVELS, Ladder
from hushnet.coordinator.planning.qlearning.rewards import worth

HALF_LIFE_EVENTS_PER_NODE = 30  # Neighbours change, and with them what a report is worth.
PRIOR_REPORTS = 1.0  # A band that is hardly tried is taken to be like the one before it,
PRIOR_DECLINE = 0.1  # only a little worse.
PROVING_REPORTS = 2.0
EPSILON = 0.05
MOVING_SHARE = 0.5
LEARNING_RATE = 0.5
SWEEPS = 8
PRICES = (0.02, 0.3)
PRICE_STEP = 1.1


@dataclass(eq=False)
class Bands:
    """Nodes x levels. A band holds the readings that a node reports at that level and not the one before."""

    reports: Floats
    added: Floats
    price: float = PRICES[0]

    @staticmethod
    def untried(node_count: int) -> "Bands":
        return Bands(np.zeros((node_count, LEVELS)), np.zeros((node_count, LEVELS)))

    def observe(self, events: History, ladder: Ladder, situation: Situation) -> None:
        table, size = events.table, events.node_count
        slots = situation.current.slots[table.nodes] if situation.site.channel == "slotted" else None
        rows, sent = table.event_of_entry().astype(np.int64), np.ones(len(table.nodes), bool)
        adds, _ = worth(rows, slots, sent, len(table), situation.settings.redundancy)
        cells = table.nodes * LEVELS + np.minimum(ladder.bands(table), LEVELS - 1)
        kept = 0.5 ** (len(events) / (HALF_LIFE_EVENTS_PER_NODE * size))
        self.reports = kept * self.reports + np.bincount(cells, minlength=size * LEVELS).reshape(size, LEVELS)
        self.added = kept * self.added + np.bincount(cells, adds, size * LEVELS).reshape(size, LEVELS)

    def worth(self) -> Floats:
        """What a report in each band is expected to add, from -1 to 1."""
        estimate, before = np.empty_like(self.added), np.ones(len(self.added))
        for level in range(LEVELS):
            prior = PRIOR_REPORTS * np.maximum(before - PRIOR_DECLINE, -1)
            before = (self.added[:, level] + prior) / (self.reports[:, level] + PRIOR_REPORTS)
            estimate[:, level] = before
        return estimate


def _shares(table: EventTable, ladder: Ladder) -> Floats:
    """The share of all events in each band."""
    cells = np.bincount(
        table.nodes * (LEVELS + 1) + ladder.bands(table), minlength=table.node_count * (LEVELS + 1)
    )
    return cells.reshape(table.node_count, -1)[:, :LEVELS] / len(table)


def _affordable(risks: Floats, budget: float, rng: np.random.Generator) -> Ints:
    """As many nodes, in random order, as can all be wrong at once without passing the budget."""
    chosen = []
    for node in rng.permutation(len(risks)).tolist():
        if risks[node] <= budget:
            budget -= risks[node]
            chosen.append(node)
    return np.array(chosen, np.int64)


def learn_from_acks(
    situation: Situation, described: EventTable, ladder: Ladder, bands: Bands, agents: Agents
) -> Proposal | None:
    """`described` holds events of the site as described. They size the bands; no reward comes from them,
    except that they must stand in for the unseen misses when the price of a report is set.
    """
    current, rng, nodes = situation.current, situation.rng, np.arange(len(agents.levels))
    on_target = situation.compare(described, current).new_loss < situation.settings.max_loss
    bands.price = float(np.clip(bands.price * (PRICE_STEP if on_target else 1 / PRICE_STEP), *PRICES))
    prices = bands.price * (np.ones(len(nodes)) if situation.costs is None else situation.costs)
    shares, adds = _shares(described, ladder), bands.worth()
    for _ in range(SWEEPS):
        agents.learn(((adds - prices[:, None]) * shares).cumsum(axis=1) * len(nodes), LEARNING_RATE)
    levels = agents.levels = ladder.nearest(current)
    wanted = np.where(rng.random(len(nodes)) < MOVING_SHARE, agents.choose(EPSILON, rng), levels)
    band, lowering = (nodes, np.maximum(wanted, levels)), wanted > levels
    proven = (bands.reports[band] >= PROVING_REPORTS) & ((adds[band] > 0) == lowering)
    harmless = lowering if situation.site.channel == "reliable" else proven
    risks = np.where(harmless | (wanted == levels), 0.0, shares[band])
    movers = _affordable(risks, situation.settings.loss_budget, rng)
    movers = movers[(wanted[movers] != levels[movers]) & ~np.isin(movers, list(situation.limits.fixed))]
    if not len(movers):
        return None
    thresholds = current.thresholds.copy()
    thresholds[movers] = ladder.at(wanted)[movers]
    reason = (
        f"q-learning from ACKs: {np.count_nonzero(lowering[movers])} thresholds lowered and "
        f"{np.count_nonzero(~lowering[movers])} raised, "
        f"putting {100 * risks[movers].sum():.2f} % of events at risk"
    )
    return Proposal(Plan(current.ids, thresholds, current.slots), reason)
