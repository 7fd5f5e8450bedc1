"""`--learn q`: the agents explore on replayed journals, so only a plan that has proved itself is pushed."""

import numpy as np

from hushnet.coordinator.learning.situation import Proposal, Situation
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.planning.qlearning.agents import Agents
from hushnet.coordinator.planning.qlearning.levels import Ladder
from hushnet.coordinator.planning.qlearning.replay import train

ROUNDS = 800
HELD_OUT_EVERY = 4
LEAST_AIM = 0.25


def learn_q(situation: Situation, table: EventTable, first_number: int, agents: Agents) -> Proposal | None:
    """`first_number` counts the events before the table, so that a held-out event always stays held out."""
    held_out = (first_number + np.arange(len(table))) % HELD_OUT_EVERY == 0
    training, current = table.take(np.flatnonzero(~held_out)), situation.current
    # Each threshold that is fitted to the training events loses about one more of as many fresh ones.
    margin = np.count_nonzero(~np.isnan(current.thresholds)) / len(training)
    target = situation.settings.max_loss
    problem = situation.problem(training, max(target - margin / 2, LEAST_AIM * target))
    ladder = Ladder.of(problem)
    agents.levels = ladder.nearest(current)
    plan = train(problem, ladder, agents, current.slots, ROUNDS, situation.rng)
    outcome = situation.compare(table.take(np.flatnonzero(held_out)), plan)
    if outcome.is_gain(situation.settings) and outcome.within_budget(situation.settings):
        return Proposal(plan, f"q-learning, on {outcome.events} held-out events: {outcome}")
    return None
