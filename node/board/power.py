"""Sleep, the wake pin and the watchdog."""

import time

import esp32
import machine

from hushnet.node.board.settings import Settings
from hushnet.node.compat import const

_WATCHDOG_MS = const(30000)  # Longer than the one call that can't be given a timeout, a DNS look-up.
_LONGEST_NAP_MS = const(20000)  # Whether the watchdog counts through light sleep is not promised.
_SHORTEST_NAP_MS = const(10)  # Entering and leaving light sleep takes a few.
_PIN_CHECK_MS = const(10)

# The shortest wait that each mode spends in deep sleep. Waking from it costs about 26 mC, which is what
# light sleep draws in half a minute on an ESP32 and in three on a C3.
_DEEP_FROM_MS = {"auto": 60000, "deep": 1000}


class WakePin:
    """A digital sensor, or a comparator set to the floor."""

    def __init__(self, number: int, settings: Settings) -> None:
        self.number = number
        self.level = settings.wake_level
        self.has_ext0 = settings.has_ext0
        self.latched = False
        self.pin = self._claim()

    def _claim(self) -> machine.Pin:
        pin = machine.Pin(self.number, machine.Pin.IN)
        # Catches a pulse while TLS holds the CPU. Without ext0, light sleep would turn this interrupt
        # into a level one that never stops firing.
        if self.has_ext0:
            pin.irq(self._latch, machine.Pin.IRQ_RISING if self.level else machine.Pin.IRQ_FALLING)
        return pin

    def _latch(self, _pin: machine.Pin) -> None:
        self.latched = True

    def is_active(self) -> bool:
        return self.pin.value() == self.level

    def take(self) -> bool:
        """Whether it has been active since the last call."""
        if self.latched:
            self.latched = False
            return True
        return self.is_active()

    def arm(self, on: bool) -> None:
        if self.has_ext0:
            esp32.wake_on_ext0(self.pin if on else None, bool(self.level))
        else:
            esp32.wake_on_gpio((self.pin,) if on else (), bool(self.level))

    def woke(self) -> None:
        """The pulse may be over by now, but the chip remembers what woke it."""
        if machine.wake_reason() not in (0, machine.TIMER_WAKE):
            self.latched = True
        self.pin = self._claim()  # Sleep leaves the pin with the RTC.


class Power:
    def __init__(self, settings: Settings) -> None:
        self.mode = settings.sleep
        self.watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self.pin = None if settings.wake_pin is None else WakePin(settings.wake_pin, settings)
        if self.pin and machine.reset_cause() == machine.DEEPSLEEP_RESET:
            self.pin.woke()

    def is_deep(self, wait_ms: int) -> bool:
        return self.mode in _DEEP_FROM_MS and wait_ms >= _DEEP_FROM_MS[self.mode]

    def sleep(self, wait_ms: int, pin_wakes: bool) -> None:
        """May return early. Deep sleep doesn't return: it ends in a reset."""
        if self.mode == "none" or wait_ms < _SHORTEST_NAP_MS:
            self.idle(wait_ms)
            return
        if self.pin:
            self.pin.arm(pin_wakes)
            if pin_wakes and self.pin.latched:
                return
        if self.is_deep(wait_ms):
            machine.deepsleep(wait_ms)
        machine.lightsleep(min(wait_ms, _LONGEST_NAP_MS))
        if self.pin:
            self.pin.woke()

    def idle(self, wait_ms: int) -> None:
        """Wait with the CPU and the serial port on."""
        time.sleep_ms(max(0, min(wait_ms, _PIN_CHECK_MS if self.pin else _LONGEST_NAP_MS)))
