"""What main.py calls. It ends at the REPL only if someone asks, or if there are no settings to run."""

import sys

import machine

from hushnet.node.board.settings import SETTINGS_FILE, Settings

REPL_WATCHDOG_MS = 3600000  # The watchdog can't be stopped. This way a forgotten board returns to work.
CRASH_SLEEP_MS = 10000


def start() -> None:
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
        machine.WDT(timeout=REPL_WATCHDOG_MS)
        print("hushnet: stopped; machine.reset() starts it again")
    except Exception as error:  # At the REPL a node would be deaf, and drain its cell in days.
        sys.print_exception(error)
        machine.RTC().memory(b"")  # In case the state is the cause. Flash still has the alarms.
        machine.deepsleep(CRASH_SLEEP_MS)
