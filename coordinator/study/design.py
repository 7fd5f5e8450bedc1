"""What a study runs, and what one run gives."""

from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.planning.solvers import METHODS
from hushnet.coordinator.settings.base import Group

SIDE_M = 50
EVENT_RATE = 0.1
"""The paper's alpha: the chance of an event in one time step."""
PAPER_LIMIT = 0.1
"""The paper's E, its limit on the chance of a lost event in one time step."""
PAPER_SUFFIX = "/paper"
"""Marks a method that optimises the paper's closed forms."""


class Conditions(Group):
    """Runs can only be pooled if they share all of these."""

    version: Literal[1] = 1
    channel: Literal["reliable", "slotted"] = "slotted"
    slots: int = Field(1, ge=1, le=255)
    max_loss: float = Field(0.1, ge=0, lt=1)
    seed: int = Field(0, ge=0)
    effort: float = Field(1.0, gt=0)


@dataclass(frozen=True)
class Scope:
    """Which runs to make. A study can be resumed with a wider scope."""

    sizes: tuple[int, ...]
    sites: int
    methods: tuple[str, ...]

    def __post_init__(self) -> None:
        for method in self.methods:
            if method not in all_methods():
                raise InputError(f"unknown method {method!r}; choose from {', '.join(all_methods())}")


class Run(Group):
    """One method on one site: a row of runs.csv."""

    nodes: int = Field(ge=1)
    site: int = Field(ge=0)
    method: str
    loss: float = Field(ge=0, le=1)
    missed: float = Field(ge=0, le=1)
    collided: float = Field(ge=0, le=1)
    tx_per_event: float = Field(ge=0)
    busiest_share: float = Field(ge=0, le=1)
    feasible: bool
    cpu_s: float

    @property
    def key(self) -> tuple[int, int, str]:
        return self.nodes, self.site, self.method


def all_methods() -> tuple[str, ...]:
    return (*METHODS, *(name + PAPER_SUFFIX for name, method in METHODS.items() if method.has_paper_form))


FULL_SIZES, FULL_SITES = tuple(range(25, 251, 25)), 250
QUICK_SIZES, QUICK_SITES, QUICK_EFFORT = (25, 100, 250), 2, 0.2
