"""Settings that describe the site and the aim of its plan."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from hushnet.coordinator.settings.base import Group

Outline = str | tuple[tuple[float, float], ...]


class ZoneSettings(Group):
    area: Outline
    weight: float = Field(ge=0, le=1e9)


class SiteSettings(Group):
    nodes: Path
    plan: Path | None = None
    readings: Path | None = None
    channel: Literal["reliable", "slotted"] = "reliable"
    slots: int = Field(1, ge=1, le=255)

    area: Outline | None = None
    holes: tuple[Outline, ...] = ()
    zones: tuple[ZoneSettings, ...] = ()

    signal: Literal["exponential", "linear", "power", "step", "sigmoid"] = "exponential"
    eta: float = Field(1.0, gt=0)
    range_m: float = Field(10.0, gt=0)
    shadowing: float = Field(0.0, ge=0, le=8)
    strength_spread: float = Field(0.0, ge=0, le=8)

    floor: float | None = None
    quiet: Path | None = None
    quiet_margin: float | None = Field(None, ge=0)

    method: str = "anneal"
    objective: Literal["true", "paper"] = "true"
    max_loss: float = Field(0.01, ge=0, lt=1)
    seed: int = Field(0, ge=0)
    redundancy: int = Field(1, ge=1, le=8)
    ceiling: float | None = None
    max_share: float | None = Field(None, gt=0, le=1)
    pins: dict[str, float | Literal["standby"]] = Field(default_factory=dict)

    board: str = "esp32"
    battery_mah: float = Field(2500.0, gt=0, le=1e9)
    events_per_day: float = Field(100.0, ge=0, le=1e9)
    sample_ms: int = Field(100, ge=0, le=86_400_000)
