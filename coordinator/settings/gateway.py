"""Settings of the running coordinator and of what it tells the nodes."""

from pathlib import Path

from pydantic import Field

from hushnet.coordinator.settings.base import Group


class GatewaySettings(Group):
    name: str = Field("site", min_length=1, max_length=64)
    broker: str | None = None
    broker_port: int = Field(1883, ge=0, le=65535)
    broker_bind: str = "127.0.0.1"
    broker_ca: Path | None = None
    broker_password_file: Path | None = None
    credentials: Path | None = None
    data_dir: Path = Path("hushnet-data")
    history_rows: int = Field(500_000, ge=1000, le=10**12)
    node_messages_per_s: float = Field(5.0, ge=0.5, le=1e6)
    checkin_s: int = Field(3600, ge=1, le=7 * 86400)
    missed_checkins: int = Field(3, ge=1)
    slot_ms: int = Field(50, ge=1, le=10_000)
    group_window_s: float = Field(2.0, ge=0, le=600)
    group_radius_m: float | None = Field(None, ge=0)
