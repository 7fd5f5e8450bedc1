"""The Q-tables, their update and the ε-greedy choice, for all nodes at once."""

from dataclasses import dataclass

import numpy as np

from hushnet.coordinator.model.arrays import Floats, Ints
from hushnet.coordinator.planning.qlearning.levels import LEVELS

# Hold comes first, so that it wins a tie. A step up the ladder is a lower threshold.
ACTIONS = np.array([0, -1, 1])
NEXT_LEVEL = np.clip(np.arange(LEVELS)[:, None] + ACTIONS, 0, LEVELS - 1)
DISCOUNT = 0.7  # Looks about three levels ahead: enough to cross a dip in the reward.


@dataclass(eq=False)
class Agents:
    levels: Ints
    q: Floats
    """Nodes x levels x actions."""

    @staticmethod
    def at(levels: Ints) -> "Agents":
        return Agents(levels.copy(), np.zeros((len(levels), LEVELS, len(ACTIONS))))

    def learn(self, rewards: Floats, rate: float) -> None:
        """Bellman's update. `rewards` is nodes x levels: one batch of events prices every level at once."""
        targets = rewards + DISCOUNT * self.q.max(axis=2)
        self.q += rate * (targets[:, NEXT_LEVEL] - self.q)

    def greedy(self) -> Ints:
        actions = self.q[np.arange(len(self.levels)), self.levels].argmax(axis=1)
        levels: Ints = NEXT_LEVEL[self.levels, actions]
        return levels

    def choose(self, epsilon: float, rng: np.random.Generator) -> Ints:
        """Each agent's next level: by a random action with chance `epsilon`, else by the best known."""
        count = len(self.levels)
        at_random = NEXT_LEVEL[self.levels, rng.integers(len(ACTIONS), size=count)]
        return np.where(rng.random(count) < epsilon, at_random, self.greedy())
