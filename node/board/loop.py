"""The main loop: sample, use the radio if something is due, sleep."""

import machine

from hushnet.node.board.power import Power
from hushnet.node.board.sensor import Sensor, battery_mv
from hushnet.node.board.settings import Settings
from hushnet.node.board.storage import Storage
from hushnet.node.compat import const
from hushnet.node.health import NAN
from hushnet.protocol.messages import WEAK_CELL

_STAY_AWAKE_MS = const(5000)  # After a reset, time for a Ctrl-C to be heard; a sleeping board hears nothing.
_RECHARGED_MV = const(100)  # A cell recovers a little at rest, which must not count as a new one.
_FAILURES_PER_RESTART = const(5)


class Loop:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.power = Power(settings)
        self.sensor = Sensor(settings)
        self.storage = Storage(settings)
        self.now_ms = self.storage.clock.now_ms
        state = self.storage.state
        self.node, self.pacing, self.health = state.node, state.pacing, state.health
        self.sample_due_ms = 0
        self.pin_quiet = False  # The wake pin is at rest and will call when it isn't.
        self.awake_until_ms = 0
        cause = machine.reset_cause()
        # If it was the user's driver that hung, it will again: report that before the next read.
        self.sensor_hung = cause == machine.WDT_RESET and settings.own_sensor and not self.pacing.radio_on
        if cause not in (machine.DEEPSLEEP_RESET, machine.WDT_RESET):
            self.awake_until_ms = self.now_ms() + _STAY_AWAKE_MS
        if self.pacing.radio_on:
            self.pacing.radio_off(self.node, False, self.now_ms())
            self.storage.save_rtc()

    def run(self) -> None:
        while True:
            self.keep_watch()
            if self._radio_due_ms() <= self.now_ms():
                self._use_radio()
            elif self.sensor_hung:
                self.sensor_hung = False
                self.storage.save_rtc()
            else:
                self._sleep()

    def keep_watch(self) -> int:
        """Feed the watchdog, and sample if it is time. Returns when the next sample is due."""
        self.power.watchdog.feed()
        now_ms, pin = self.now_ms(), self.power.pin
        if now_ms >= self.sample_due_ms or (pin and self.pin_quiet and (pin.latched or pin.is_active())):
            self.sample_due_ms = now_ms + self.settings.sample_ms
            self._sample(now_ms)
        return self.sample_due_ms

    def _sample(self, now_ms: int) -> None:
        node, pin = self.node, self.power.pin
        fired = pin is not None and pin.take()
        reading = NAN if self.sensor_hung else self.sensor.read(fired)
        self.health.watch(node, reading, now_ms)
        heard = reading is not None and reading >= node.floor
        if fired and not heard:
            reading = node.floor  # The signal has faded, but the comparator saw it reach the floor.
        self.pin_quiet = pin is not None and not fired and not heard
        seq = node.seq
        if node.sense(reading, now_ms):
            self.pacing.new_alarm()
            self.storage.save()  # Now, because starting Wi-Fi is what browns out a weak cell.
        elif node.seq != seq:
            self.storage.save_rtc()

    def _radio_due_ms(self) -> int:
        return max(self.node.due_ms(), self.pacing.retry_ms)

    def _use_radio(self) -> None:
        # Imported late, since most wakes from deep sleep never need it.
        from hushnet.node.board.exchange import Exchange

        self._check_battery()
        self.pacing.radio_on = 1
        self.storage.save_rtc()
        finished = Exchange(self.settings, self.storage, self.keep_watch).run()
        self.pacing.radio_off(self.node, finished, self.now_ms())
        self.storage.save()
        if not finished and self.pacing.failures % _FAILURES_PER_RESTART == 0:
            machine.deepsleep(1)  # Only a restart mends a wedged Wi-Fi driver or a splintered heap.

    def _check_battery(self) -> None:
        node, low_mv = self.node, self.settings.low_battery_mv
        mv = node.battery_mv = battery_mv(self.settings)
        if mv is not None and mv < low_mv:
            node.flag(WEAK_CELL, self.now_ms())
        elif mv is None or mv >= low_mv + _RECHARGED_MV:
            node.unflag(WEAK_CELL, self.now_ms())

    def _sleep(self) -> None:
        now_ms = self.now_ms()
        wait_ms = self._radio_due_ms() - now_ms
        if not self.pin_quiet:
            wait_ms = min(wait_ms, self.sample_due_ms - now_ms)
        if now_ms < self.awake_until_ms:
            self.power.idle(min(wait_ms, self.awake_until_ms - now_ms))
            return
        if self.power.is_deep(wait_ms):
            self.storage.save_rtc()
        # Pin wake goes by level, so a pin that is still active would end every sleep at once.
        self.power.sleep(wait_ms, self.pin_quiet)
