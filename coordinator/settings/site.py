"""Settings that describe the site and the aim of its plan."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from hushnet.coordinator.settings.base import Group


class SiteSettings(Group):
    nodes: Path
    plan: Path | None = None
    readings: Path | None = None
    area: str | None = None
    eta: float = Field(1.0, gt=0)
    channel: Literal["reliable", "slotted"] = "reliable"
    slots: int = Field(1, ge=1, le=255)
    method: str = "anneal"
    max_loss: float = Field(0.01, ge=0, lt=1)
    seed: int = Field(0, ge=0)
