"""board.toml: how the boards are wired and how they reach the network. `[nodes.ID]` tables override it."""

import difflib
import os
from collections.abc import Collection
from ipaddress import IPv4Address, IPv4Interface
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, Strict, ValidationError, field_validator, model_validator

from hushnet.cli.boards.chips import CHIPS
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.site_toml import read_toml
from hushnet.coordinator.settings.base import Group
from hushnet.protocol.readings import LARGEST

PASSWORD_VARIABLE = "HUSHNET_WIFI_PASSWORD"
DIGITAL_FLOOR = 0.5  # Between the 0 and 1 that a digital sensor reads.

Pin = Annotated[int, Strict(), Field(ge=0, le=48)]
Reading = Annotated[float, Strict(), Field(ge=-LARGEST, le=LARGEST)]


class Board(Group):
    version: Literal[1] = 1
    chip: str

    adc_pin: Pin | None = None
    adc_samples: int = Field(8, ge=1, le=256)
    calibration: list[tuple[Reading, Reading]] = Field(default_factory=list, max_length=16)
    sensor_file: Path | None = None
    floor: Reading | None = None
    hysteresis: Reading = Field(0.0, ge=0)
    holdoff_ms: int = Field(1000, ge=0, le=3_600_000)
    min_reading: Reading | None = None
    stuck_s: int = Field(3600, ge=0, le=7 * 86400)
    flat_s: int = Field(0, ge=0, le=7 * 86400)

    sample_ms: int = Field(100, ge=1, le=86_400_000)
    wake_pin: Pin | None = None
    wake_level: Literal[0, 1] = 1
    sleep: Literal["auto", "light", "deep", "none"] = "auto"
    repl_pin: Pin | None = None
    battery_pin: Pin | None = None
    battery_divider: float = Field(2.0, ge=1, le=100)
    low_battery_mv: int = Field(3400, ge=0, le=100_000)

    wifi_ssid: str
    wifi_password: str = Field(repr=False)
    wifi_power_dbm: float | None = Field(None, ge=2, le=20)
    ip: IPv4Interface | None = None
    router: IPv4Address | None = None
    dns: IPv4Address | None = None
    deadline_ms: int = Field(15_000, ge=1000, le=120_000)
    broker_ip: IPv4Address | None = None

    # For a broker that `hushnet credentials` didn't set up.
    site: str | None = Field(None, min_length=1, max_length=64)
    broker_host: str | None = Field(None, pattern=r"^[A-Za-z0-9._-]{1,253}$")
    broker_port: int | None = Field(None, ge=1, le=65535)
    ca_file: Path | None = None
    username: str | None = Field(None, max_length=256)
    password: str | None = Field(None, max_length=256, repr=False)

    @field_validator("chip")
    @classmethod
    def _known_chip(cls, name: str) -> str:
        name = name.lower().replace("-", "")
        _require(name in CHIPS, f"must be one of {', '.join(CHIPS)}")
        return name

    @field_validator("calibration")
    @classmethod
    def _rising(cls, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
        points = sorted(points)
        _require(len(points) != 1, "needs at least two [mV, reading] points")
        _require(all(a[0] < b[0] for a, b in pairwise(points)), "two points have the same mV")
        return points

    @model_validator(mode="after")
    def _check_sensor(self) -> Self:
        has_adc, has_file = self.adc_pin is not None, self.sensor_file is not None
        has_pin = self.wake_pin is not None
        _require(has_adc or has_file or has_pin, "no sensor: set adc_pin, sensor_file or wake_pin")
        _require(not (has_adc and has_file), "set adc_pin or sensor_file, not both")
        _require(has_adc or not self.calibration, "calibration: it applies only to adc_pin")
        _require(
            self.floor is not None or not (has_adc or has_file),
            "floor: it is missing; start with a guess, and --self-test will suggest one",
        )
        _require(not (has_pin and self.flat_s), "flat_s: it needs timed sampling, so not with wake_pin")
        return self

    @model_validator(mode="after")
    def _check_pins(self) -> Self:
        chip = CHIPS[self.chip]
        adc = "an ADC pin that works while Wi-Fi is on"
        self._check_pin("adc_pin", chip.adc_pins, adc)
        self._check_pin("battery_pin", chip.adc_pins, adc)
        self._check_pin("wake_pin", chip.wake_pins, "a pin that can wake the chip")
        pins = [pin for key, pin in self if key.endswith("_pin") and pin is not None]
        for pin in pins:
            _require(pins.count(pin) == 1, f"pin {pin} is given two jobs")
        return self

    def _check_pin(self, key: str, allowed: Collection[int], what: str) -> None:
        pin = getattr(self, key)
        choices = ", ".join(map(str, allowed))
        _require(pin is None or pin in allowed, f"{key}: {pin} is not {what}; the {self.chip} has {choices}")

    @model_validator(mode="after")
    def _check_network(self) -> Self:
        _require(1 <= len(self.wifi_ssid.encode()) <= 32, "wifi_ssid: it must be 1 to 32 bytes")
        _require(
            not self.wifi_password or 8 <= len(self.wifi_password.encode()) <= 64,
            'wifi_password: it must be 8 to 64 bytes, or "" for an open network',
        )
        if self.ip:
            _require(
                self.router is not None and self.router in self.ip.network and self.router != self.ip.ip,
                'ip: write it like "192.168.1.50/24", and set router to an address in that network',
            )
        for key in ("broker_port", "ca_file", "username", "password"):
            _require(bool(self.broker_host) or getattr(self, key) is None, f"{key}: it needs broker_host")
        _require(bool(self.site or not self.broker_host), "site: broker_host needs it; use site.toml's name")
        _require(self.password is None or self.username is not None, "password: it needs a username")
        return self


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise ValueError(complaint)


def _validated(values: object, place: str) -> Board:
    """Errors name the key but never quote its value, which may be a password."""
    try:
        return Board.model_validate(values)
    except ValidationError as error:
        # A misspelt key is the cause of the missing one.
        first = min(error.errors(), key=lambda one: one["type"] != "extra_forbidden")
    key = str(first["loc"][0]) if first["loc"] else ""
    cause = first["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if first["type"] == "missing" and len(first["loc"]) == 1:
        cause = "it is missing" + (f"; set it, or {PASSWORD_VARIABLE}" if key == "wifi_password" else "")
    elif first["type"] == "extra_forbidden":
        close = difflib.get_close_matches(key, list(Board.model_fields), 1)
        cause = "no such key" + (f"; did you mean {close[0]}?" if close else "")
    raise InputError(": ".join(filter(None, [place, key, cause])))


def read_board(path: Path, node: str) -> Board:
    if not path.exists():
        raise InputError(f"{path}: no such file; docs/firmware.md shows one, and --board names it")
    _, _, values = read_toml(path)
    nodes = values.pop("nodes", {})
    if not isinstance(nodes, dict) or not all(isinstance(table, dict) for table in nodes.values()):
        raise InputError(f'{path}: nodes: write a table for each node, like [nodes."n1"]')
    if PASSWORD_VARIABLE in os.environ:
        values["wifi_password"] = os.environ[PASSWORD_VARIABLE]
    place = f"{path}, for node {node}" if node in nodes else str(path)
    board = _validated(values | nodes.get(node, {}), place)
    paths = {key: path.parent / value for key, value in board if isinstance(value, Path)}
    floor = DIGITAL_FLOOR if board.floor is None else board.floor
    return board.model_copy(update={**paths, "floor": floor})
