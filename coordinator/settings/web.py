"""Settings of the operator's page and of integrations."""

from pathlib import Path

from pydantic import Field, field_validator

from hushnet.coordinator.settings.base import Group


class WebSettings(Group):
    web: bool = True
    web_host: str = Field(default="127.0.0.1", min_length=1)
    web_port: int = Field(default=8470, ge=0, le=65535)
    web_token_always: bool = False
    floor_plan: Path | None = None
    floor_plan_bounds: tuple[float, float, float, float] | None = None
    home_assistant: bool = False

    @field_validator("floor_plan_bounds")
    @classmethod
    def _encloses_ground(cls, bounds: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if bounds is not None and not (bounds[0] < bounds[2] and bounds[1] < bounds[3]):
            raise ValueError("write [left, bottom, right, top] in metres, such as [0, 0, 40, 30]")
        return bounds
