"""What goes wrong in an emulation, unknown to the coordinator. These are the keys of a scenario file."""

from typing import Literal

from pydantic import Field

from hushnet.coordinator.settings.base import Group


class Change(Group):
    at_event: int = Field(default=0, ge=0)


class Chosen(Change):
    nodes: tuple[str, ...] = ()
    share: float = Field(default=0.0, ge=0, le=1)
    """Of the living nodes that are not on standby, picked at random."""
    until_event: int | None = Field(default=None, ge=0)


class Death(Chosen):
    pass


class FalseTriggers(Chosen):
    per_hour: float = Field(gt=0, le=1800)
    reading: float | None = None
    """By default the loudest that the node could sense."""


class Move(Change):
    node: str
    to: tuple[float, float]


class HotSpot(Group):
    """A disc that moves in a straight line from the first event to the last."""

    start: tuple[float, float]
    end: tuple[float, float] | None = None
    radius_m: float = Field(gt=0)
    share: float = Field(gt=0, le=1)


class Scenario(Group):
    version: Literal[1] = 1
    events: int | None = Field(default=None, ge=1)
    events_per_day: float | None = Field(default=None, ge=0.1, le=1e6)
    simultaneous: float = Field(default=0.0, ge=0, lt=1)
    packet_loss: float = Field(default=0.0, ge=0, le=0.9)
    gain_error: float = Field(default=0.0, ge=0, le=8)
    gain_drift: float = Field(default=0.0, ge=0, le=8)
    clock_drift: float = Field(default=0.0, ge=0, le=0.05)
    journals: bool = True
    battery_mah: float | None = Field(default=None, gt=0)
    deaths: tuple[Death, ...] = ()
    false_triggers: tuple[FalseTriggers, ...] = ()
    moves: tuple[Move, ...] = ()
    hot_spots: tuple[HotSpot, ...] = ()


CALM = Scenario()
