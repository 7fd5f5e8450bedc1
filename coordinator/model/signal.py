"""How a reading falls with the distance from the event."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hushnet.coordinator.model.arrays import Floats

SignalKind = Literal["exponential", "linear", "power", "step", "sigmoid"]

MODEL_FLOOR = 1e-4
"""The floor of a modelled node that has none of its own: the paper's lowest threshold."""


@dataclass(frozen=True)
class Signal:
    """Readings run from 1 at the event down to 0."""

    kind: SignalKind = "exponential"
    eta: float = 1.0
    """How fast the exponential, power and sigmoid signals fall."""
    range_m: float = 10.0
    """Where the linear and step signals end, and the sigmoid is at half."""

    def reading(self, distance_m: ArrayLike) -> Floats:
        distance = np.asarray(distance_m, dtype=np.float64)
        with np.errstate(over="ignore"):
            match self.kind:
                case "exponential":
                    reading = np.exp(-self.eta * distance)
                case "linear":
                    reading = np.maximum(1 - distance / self.range_m, 0)
                case "power":
                    reading = (1 + distance) ** -self.eta
                case "step":
                    reading = np.where(distance <= self.range_m, 1.0, 0.0)
                case "sigmoid":
                    reading = 1 / (1 + np.exp(self.eta * (distance - self.range_m)))
        return np.asarray(reading)

    def distance(self, reading: ArrayLike) -> Floats:
        """The farthest distance that still gives this reading: 0 if none does, infinite if all do."""
        wanted = np.asarray(reading, dtype=np.float64)
        level = np.clip(wanted, 0, 1)
        with np.errstate(divide="ignore", over="ignore"):
            match self.kind:
                case "exponential":
                    distance = -np.log(level) / self.eta
                case "linear":
                    distance = (1 - level) * self.range_m
                case "power":
                    distance = level ** (-1 / self.eta) - 1
                case "step":
                    distance = np.where(level <= 1, self.range_m, np.nan)
                case "sigmoid":
                    distance = self.range_m + np.log(1 / level - 1) / self.eta
        return np.where(wanted <= 0, np.inf, np.where(wanted > 1, 0.0, np.maximum(distance, 0.0)))
