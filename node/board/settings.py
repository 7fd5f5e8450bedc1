"""Reads the settings that `hushnet flash` checked and wrote. Every key is there, so none has a default."""

import json

from hushnet.node.compat import const

_VERSION = const(1)
SETTINGS_FILE = "hushnet.json"
CA_FILE = "hushnet-ca.der"


class Settings:
    # Annotations cost the board nothing, and let mypy check every use.
    version: int
    site: str
    node: str
    date: "list[int]"
    floor: float
    hysteresis: float
    holdoff_ms: int
    sample_ms: int
    own_sensor: bool
    adc_pin: "int | None"
    adc_samples: int
    calibration: "list[list[float]]"
    min_reading: "float | None"
    stuck_s: int
    flat_s: int
    wake_pin: "int | None"
    wake_level: int
    has_ext0: bool
    sleep: str
    repl_pin: "int | None"
    battery_pin: "int | None"
    battery_divider: float
    low_battery_mv: int
    deadline_ms: int
    wifi_ssid: str
    wifi_password: str
    wifi_power_dbm: "float | None"
    ifconfig: "list[str] | None"
    broker_host: str
    broker_ip: "str | None"
    broker_port: int
    tls: bool
    username: "str | None"
    password: "str | None"

    def __init__(self) -> None:
        with open(SETTINGS_FILE) as file:
            values = json.load(file)
        if not isinstance(values, dict) or values.get("version") != _VERSION:
            raise ValueError("not version 1")
        for key, value in values.items():
            setattr(self, key, value)
