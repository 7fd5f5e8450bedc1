"""Takes readings: from an ADC pin, or from `read()` in the user's sensor.py. Also the battery's voltage."""

import machine

from hushnet.node.board.settings import Settings
from hushnet.node.compat import const
from hushnet.node.health import NAN

_BATTERY_SAMPLES = const(8)


def _adc(pin: int) -> machine.ADC:
    return machine.ADC(machine.Pin(pin), atten=machine.ADC.ATTN_11DB)


def _mean_mv(adc: machine.ADC, samples: int) -> float:
    """`read_uv` applies the chip's factory calibration, which the raw reads lack."""
    total_uv = 0
    for _ in range(samples):
        total_uv += adc.read_uv()
    return total_uv / samples / 1000


def calibrated(mv: float, points: "list[list[float]]") -> float:
    """Straight lines through the (mV, reading) points, continued past both ends."""
    if not points:
        return mv
    upper = 1
    while upper < len(points) - 1 and mv > points[upper][0]:
        upper += 1
    (low_mv, low), (high_mv, high) = points[upper - 1], points[upper]
    return low + (high - low) * (mv - low_mv) / (high_mv - low_mv)


class Sensor:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.adc: machine.ADC | None = None
        self.error = ""

    def read(self, pin_fired: bool) -> "float | None":
        """None if nothing is heard. NaN if the sensor can't be read, with the cause in `error`."""
        settings = self.settings
        try:
            if settings.own_sensor:
                reading = __import__("sensor").read()
                return None if reading is None else float(reading)
            if settings.adc_pin is None:
                return float(pin_fired)
            self.adc = self.adc or _adc(settings.adc_pin)
            return calibrated(_mean_mv(self.adc, settings.adc_samples), settings.calibration)
        except Exception as error:  # The user's driver may raise anything.
            self.error = repr(error)
            return NAN


def battery_mv(settings: Settings) -> "int | None":
    if settings.battery_pin is None:
        return None
    try:
        return round(_mean_mv(_adc(settings.battery_pin), _BATTERY_SAMPLES) * settings.battery_divider)
    except (OSError, ValueError):
        return None
