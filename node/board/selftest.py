"""Prints live readings, suggests a floor and tries the broker. It publishes and stores nothing."""

import time

from hushnet.node.board.clock import Clock, advance_date
from hushnet.node.board.link import CONFIG_WAIT_MS, LONGEST_WAIT_MS, Link
from hushnet.node.board.power import WakePin
from hushnet.node.board.sensor import Sensor, battery_mv
from hushnet.node.board.settings import Settings
from hushnet.node.logic import Node

SAMPLE_MS = 20
LINE_MS = 500
FLOOR_DEVIATIONS = 6  # Normal noise passes this once in 10^9 samples: three years at ten a second.


class _Noise:
    """Welford's running mean and spread, which stay accurate in 32-bit floats."""

    def __init__(self) -> None:
        self.count = 0
        self.mean = self.squares = self.peak = 0.0

    def add(self, reading: float) -> None:
        self.peak = max(self.peak, reading) if self.count else reading
        self.count += 1
        step = reading - self.mean
        self.mean += step / self.count
        self.squares += step * (reading - self.mean)

    def suggest(self) -> None:
        if self.squares <= 0:
            print("no floor to suggest: the readings did not vary; if they should, check the wiring")
            return
        deviation = (self.squares / (self.count - 1)) ** 0.5
        print("noise: mean %.6g, deviation %.3g, peak %.6g" % (self.mean, deviation, self.peak))
        print("suggested floor: %.6g" % max(self.mean + FLOOR_DEVIATIONS * deviation, self.peak + deviation))


def _sensor_works(settings: Settings, noise: _Noise, seconds: int) -> bool:
    sensor, clock = Sensor(settings), Clock()
    pin = None if settings.wake_pin is None else WakePin(settings.wake_pin, settings)
    line_due_ms = 0
    while clock.now_ms() < 1000 * seconds:
        fired = pin is not None and pin.take()
        reading = sensor.read(fired)
        if reading is not None:
            if reading != reading:
                print("sensor failed:", sensor.error or "it read NaN")
                return False
            if settings.min_reading is not None and reading < settings.min_reading:
                print("sensor failed: %.6g is below min_reading" % reading)
                return False
            noise.add(reading)
        if clock.now_ms() >= line_due_ms:
            line_due_ms += LINE_MS
            shown = "none" if reading is None else "%.6g" % reading
            print("reading: " + shown + (", wake pin active" if fired else ""))
        time.sleep_ms(SAMPLE_MS)
    noise.suggest()
    return True


def _link_works(settings: Settings, node: Node) -> bool:
    clock = Clock()

    def spare_ms() -> int:
        if clock.now_ms() >= settings.deadline_ms + (CONFIG_WAIT_MS if link.step == "exchange" else 0):
            raise OSError("no answer before the deadline")
        return LONGEST_WAIT_MS

    advance_date(settings.date)
    link = Link(settings, spare_ms)
    try:
        link.open()
        opened_ms = clock.now_ms()
        print("broker: logged in after %d ms, signal %d dBm" % (opened_ms, link.wlan.status("rssi")))
        while not node.config and clock.now_ms() < opened_ms + CONFIG_WAIT_MS - LONGEST_WAIT_MS:
            for _, payload in link.receive():
                node.receive(payload, 0)
    except Exception as error:  # The Wi-Fi driver and TLS raise several kinds.
        print(link.step, "failed:", repr(error))
        return False
    finally:
        link.close()
    if node.config:
        print("threshold:", "standby" if node.threshold is None else "%.6g" % node.threshold)
    else:
        print("threshold: none yet; is the coordinator running, and this node in its table?")
    return True


def run(seconds: int = 10) -> None:
    settings = Settings()
    print("node:", settings.node)
    noise, node = _Noise(), Node(0, settings.floor)
    sensor_works = _sensor_works(settings, noise, seconds)
    if settings.battery_pin is not None:
        print("battery:", battery_mv(settings), "mV")
    link_works = _link_works(settings, node)
    if noise.count and noise.peak >= node.floor:
        place = "table of nodes" if node.config and node.config.floor is not None else "board file"
        print("warning: the noise reaches the floor in force, %.6g; raise it in the %s" % (node.floor, place))
    print("self-test", "passed" if link_works and sensor_works else "failed")
