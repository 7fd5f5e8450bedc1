"""A board for tests: the real bundle in a real MicroPython process, on the fake modules of hardware/."""

import functools
import json
import os
import pty
import subprocess
import threading
import time
import tty
from pathlib import Path

from hushnet.cli.boards import bundle
from hushnet.cli.boards.node_files import node_files
from support.tools import require

HARDWARE = Path(__file__).with_name("hardware")
RESET_EXIT = 75
POWER_ON, HARD, WATCHDOG, DEEP_SLEEP = 1, 2, 3, 4
FOREVER = [[0, 2**50]]
WIFI = ["café 🔔", "wifi-secret-1"]
WIRING = {
    "chip": "esp32",
    "adc_pin": 34,
    "adc_samples": 1,
    "floor": 200.0,
    "sample_ms": 500,
    "sleep": "light",
}
WORLD = {
    "fast": False,  # Sleep takes no real time, and the world is fixed until `stop_ms`.
    "stop_ms": 0,
    "serial": False,
    "first_tick": 2**30 - 300,  # So ticks wrap soon after every reset.
    "board_id": "one",
    "has_ext0": True,
    "rest_mv": 100,
    "noise_mv": 0,
    "pulses": [],  # [start_ms, end_ms, mV]
    "repeat_ms": 0,
    "comparator_mv": 200,
    "active_level": 1,
    "grounded": [],
    "battery_mv": 3900,
    "wifi": WIFI,
    "join_ms": 0,
    "radio_blocks_ms": 0,
    "log_every_naps": 0,
    "garble": "",  # Text that the serial line turns to capitals.
}
# More keys of the world, each a list of [start_ms, end_ms].
TROUBLES = {"wifi_down", "brownouts", "adc_broken", "flash_full", "power_cut_in_write"}

firmware = functools.cache(bundle.build)


@functools.cache
def _hardware():
    """Compiled, since it shares the small heap with the firmware."""
    return {
        f"{path.stem}.mpy": bundle.bytecode(path.name, path.read_bytes()) for path in HARDWARE.glob("*.py")
    }


def write_board_file(path, **keys):
    keys = WIRING | {"wifi_ssid": WIFI[0], "wifi_password": WIFI[1]} | keys
    lines = [
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n"
        for key, value in keys.items()
        if value is not None
    ]
    path.write_text("".join(lines), "utf-8")
    return path


def plain_broker(port):
    return {"site": "site", "broker_host": "127.0.0.1", "broker_port": port}


class Board:
    def __init__(self, folder, heap="96k", **world):
        self.folder, self.flash = folder, folder / "flash"
        self.flash.mkdir(parents=True)
        for name, data in _hardware().items():
            (folder / name).write_bytes(data)
        self.world = WORLD | {"epoch_ms": time.time_ns() // 10**6}
        self.change(**world)
        self.process = self.thread = self.port = self.terminal = None
        self.lock = threading.Lock()
        self.command = [require("micropython"), "-X", f"heapsize={heap}", "-c", "import rom"]
        (folder / "log").touch()
        self.lose_power()

    def install(self, node="n1", credentials=None, **keys):
        own = node_files(write_board_file(self.folder / "board.toml", **keys), node, credentials)
        bundle.write(firmware() | own.files, self.flash)
        return self

    def change(self, **world):
        assert set(world) <= set(WORLD) | TROUBLES
        self.world |= world
        (self.folder / "world.new").write_text(json.dumps(self.world, ensure_ascii=False), "utf-8")
        (self.folder / "world.new").replace(self.folder / "world.json")

    def hold(self, mv):
        """Set the sensor's voltage from now on; None is back to rest."""
        now_ms = time.time_ns() // 10**6 - self.world["epoch_ms"]
        self.change(pulses=[] if mv is None else [[now_ms, FOREVER[0][1], mv]])

    def lose_power(self):
        kept = self.folder / "kept.json"
        skipped_ms = json.loads(kept.read_text())["skipped_ms"] if self.world["fast"] and kept.exists() else 0
        fresh = {"cause": POWER_ON, "wake": 0, "date_offset_ms": 0, "skipped_ms": skipped_ms}
        kept.write_text(json.dumps(fresh))
        (self.folder / "rtc").write_bytes(b"")

    def run_until(self, stop_ms, may_crash=False, **world):
        """Live through the time up to `stop_ms` without waiting for it, then halt as if reset."""
        self.change(fast=True, stop_ms=stop_ms, **world)
        while self._boot().wait(timeout=600) == RESET_EXIT:
            pass
        assert self.process.returncode == 0, self.console()
        assert may_crash or "Traceback" not in self.console(), self.console()[:1500]
        assert not self.times("slept with the radio on")
        return self

    def plug_in(self):
        """Give it a serial port, and switch it on."""
        self.terminal = pty.openpty()
        tty.setraw(self.terminal[1])
        self.port = os.ttyname(self.terminal[1])
        self.change(serial=True)
        return self.switch_on()

    def switch_on(self):
        self.is_on = True
        self.thread = threading.Thread(target=self._keep_booting, daemon=True)
        self.thread.start()
        return self

    def switch_off(self):
        with self.lock:
            self.is_on = False
            if self.process:
                self.process.kill()
        if self.thread:
            self.thread.join()
        self.lose_power()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.switch_off()
        for descriptor in self.terminal or ():
            os.close(descriptor)

    def _keep_booting(self):
        while True:
            with self.lock:
                if not self.is_on:
                    return
                process = self._boot()
            if process.wait() != RESET_EXIT:
                return

    def _boot(self):
        paths = {"MICROPYPATH": ":..:lib:.frozen", "BOARD_HARDWARE": str(self.folder), "TZ": "UTC"}
        with (self.folder / "console").open("ab") as console:
            self.process = subprocess.Popen(
                self.command,
                cwd=self.flash,
                env=os.environ | paths,
                stdin=self.terminal[0] if self.terminal else subprocess.DEVNULL,
                stdout=self.terminal[0] if self.terminal else console,
                stderr=console,
            )
        return self.process

    def console(self):
        return (self.folder / "console").read_text()

    def log(self, what):
        whole_lines = (self.folder / "log").read_text().split("\n")[:-1]
        return [(at_ms, value) for at_ms, kind, value in map(json.loads, whole_lines) if kind == what]

    def times(self, what):
        return [at_ms for at_ms, _ in self.log(what)]

    def values(self, what):
        return [value for _, value in self.log(what)]
