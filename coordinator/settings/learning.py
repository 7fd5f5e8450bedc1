"""Settings of what the coordinator changes by itself while it runs."""

from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from hushnet.coordinator.settings.base import Group

Learn = Literal["off", "q", "q-acks", "replan"]


class LearningSettings(Group):
    learn: Learn = "off"
    heal: bool = True
    loss_budget: float = Field(0.02, ge=0, le=1)
    push_interval_s: float | None = Field(None, ge=0)
    walk_test: Path | None = None
    battery_full_mv: int = Field(4200, gt=0)
    battery_empty_mv: int = Field(3300, ge=0, validate_default=True)

    @field_validator("battery_empty_mv")
    @classmethod
    def _is_below_full(cls, empty_mv: int, info: ValidationInfo) -> int:
        if empty_mv >= info.data.get("battery_full_mv", empty_mv + 1):
            raise ValueError("must be below battery_full_mv")
        return empty_mv
