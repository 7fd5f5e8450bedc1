"""What main.py calls. It ends at the REPL only if someone asks, or if there are no settings to run."""

import gc
import sys

import machine

from hushnet.node.board.settings import SETTINGS_FILE, Settings
from hushnet.node.compat import const

_REPL_WATCHDOG_MS = const(
    3600000
)  # The watchdog can't be stopped. This way a forgotten board returns to work.
_CRASH_SLEEP_MS = const(10000)
# Left to itself, the collector waits for a full heap. By then lasting objects lie scattered all over it,
# and on an ESP32 it has grown into the memory that TLS needs.
_COLLECT_EVERY_BYTES = const(4096)


def start() -> None:
    gc.threshold(_COLLECT_EVERY_BYTES)
    try:
        settings = Settings()
    except (OSError, ValueError) as error:
        print("hushnet: can't read", SETTINGS_FILE, repr(error), "- run `hushnet flash`")
        return
    try:
        pin = settings.repl_pin
        if pin is not None and not machine.Pin(pin, machine.Pin.IN, machine.Pin.PULL_UP).value():
            print("hushnet: not started, since repl_pin is low")
            return
        from hushnet.node.board.loop import Loop

        Loop(settings).run()
    except KeyboardInterrupt:
        machine.WDT(timeout=_REPL_WATCHDOG_MS)
        print("hushnet: stopped; machine.reset() starts it again")
    except Exception as error:  # At the REPL a node would be deaf, and drain its cell in days.
        sys.print_exception(error)
        machine.RTC().memory(b"")  # In case the state is the cause. Flash still has the alarms.
        machine.deepsleep(_CRASH_SLEEP_MS)
