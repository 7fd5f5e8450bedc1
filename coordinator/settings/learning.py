"""Settings of what the coordinator changes by itself while it runs."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from hushnet.coordinator.settings.base import Group

Learn = Literal["off", "q", "q-acks", "replan"]


class LearningSettings(Group):
    learn: Learn = "off"
    heal: bool = True
    loss_budget: float = Field(0.02, ge=0, le=1)
    push_interval_s: float | None = Field(None, ge=0)
    walk_test: Path | None = None
    battery_full_mv: int = Field(4200, gt=0)
    battery_empty_mv: int = Field(3300, ge=0)
