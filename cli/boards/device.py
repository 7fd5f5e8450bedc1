"""A board that runs MicroPython, at the other end of a serial port."""

import errno
import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import serial
from serial.tools import list_ports

from hushnet.cli.boards import bundle, tools
from hushnet.cli.boards.tools import BoardError

BAUD = 115200
KNOCK_S = 0.2
RESET_AFTER_S = 3
COMMAND_TIMEOUT_S = 60
COPY_TIMEOUT_S = 300
_INTO_RAW_REPL = b"\r\x03\r\x01"
_OUT_OF_RAW_REPL = b"\r\x02"

# The scripts below run on the board.
_DESCRIBE = """
import binascii, json, machine, sys
uid = binascii.hexlify(machine.unique_id()).decode() if hasattr(machine, "unique_id") else ""
one = sys.implementation
print(json.dumps([uid, sys.platform, one._machine, one.version[:2], getattr(one, "_mpy", 0) & 0xFF]))
"""
_PREPARE = """
import os
def prune(folder):
    for entry in list(os.ilistdir(folder)):
        path = folder + "/" + entry[0]
        if entry[1] == 0x4000:
            prune(path)
        elif path not in paths:
            os.remove(path)
if "main.py" in os.listdir():
    with open("main.py", "rb") as file:
        ours = b"hushnet.node" in file.read(200)
    if ours:
        os.remove("main.py")
    else:
        kept = "main.py.old"
        while kept in os.listdir():
            kept += ".old"
        os.rename("main.py", kept)
        print("kept", kept)
for folder in folders:
    try:
        os.mkdir(folder)
    except OSError:
        pass
prune(package)
"""
_HASH = """
import binascii, hashlib
for path in paths:
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while True:
            data = file.read(512)
            if not data:
                break
            digest.update(data)
    print(binascii.hexlify(digest.digest()).decode(), path)
"""
_ACTIVATE = """
import machine, os
os.rename("main.py.new", "main.py")
if hasattr(machine, "RTC"):
    machine.RTC().memory(b"")
"""
_SELF_TEST = """
import gc
gc.threshold(4096)
from hushnet.node.board import selftest
selftest.run(seconds)
"""


@dataclass(frozen=True)
class Description:
    board_id: str
    platform: str
    machine: str
    version: tuple[int, int]
    bytecode_version: int


def _script(code: str, **values: object) -> list[str]:
    return ["exec", "".join(f"{name} = {value!r}\n" for name, value in values.items()) + code, "+"]


class Device:
    def __init__(self, port: str) -> None:
        # mpremote runs in another folder.
        self.port = str(Path(port).absolute()) if os.name == "posix" and "://" not in port else port

    def interrupt(self, wait_s: float, on_silence: Callable[[], None]) -> None:
        """Stop whatever runs. mpremote sends one Ctrl-C, which a sleeping board never hears.

        This keeps sending them, resets the board if that doesn't help, and reopens a USB port that
        comes and goes with the board's sleep.
        """
        started_s, was_reset, cause = time.monotonic(), False, ""
        while time.monotonic() < started_s + wait_s:
            is_overdue = not was_reset and time.monotonic() > started_s + RESET_AFTER_S
            if is_overdue:
                was_reset = True
                on_silence()
            try:
                with serial.serial_for_url(self.port, BAUD, timeout=KNOCK_S, write_timeout=1) as line:
                    if is_overdue:
                        _pulse_reset(line)
                        continue  # Opening the port again raises DTR, without which native USB is mute.
                    if _knock(line, started_s + (wait_s if was_reset else min(wait_s, RESET_AFTER_S))):
                        return
                cause = "no MicroPython prompt; reset the board, or write MicroPython with --image"
            except ValueError as error:
                raise BoardError(f"{self.port}: {error}") from None
            except OSError as error:
                ports = ", ".join(sorted(one.device for one in list_ports.comports())) or "none"
                cause = f"can't open it; the serial ports here are: {ports}"
                if error.errno == errno.EACCES:  # Tried again, as a new port gets its permissions late.
                    cause = "permission denied; on Linux, join the dialout group"
                time.sleep(KNOCK_S)
        raise BoardError(f"{self.port}: {cause}")

    def describe(self) -> Description:
        lines = self._mpremote(_script(_DESCRIBE))
        try:
            board_id, platform, machine, (major, minor), bytecode_version = json.loads(lines[-1])
        except (IndexError, TypeError, ValueError):
            raise BoardError(f"{self.port}: the board's answer is garbled; try another cable") from None
        return Description(board_id, platform, machine, (major, minor), bytecode_version)

    def install(self, files: Mapping[str, bytes]) -> str | None:
        """Copy and verify. Returns the name under which another program's main.py was kept, if any.

        main.py goes first and returns last, so a board never starts on half an update.
        """
        staged = {"main.py.new" if path == "main.py" else path: data for path, data in files.items()}
        folders = sorted({folder.as_posix() for path in staged for folder in Path(path).parents} - {"."})
        steps = _script(_PREPARE, paths=list(staged), folders=folders, package=bundle.PACKAGE)
        for path in staged:
            steps += ["cp", path, f":{path}", "+"]
        with tempfile.TemporaryDirectory() as folder:
            bundle.write(staged, Path(folder))
            lines = self._mpremote(steps + _script(_HASH, paths=list(staged)), COPY_TIMEOUT_S, Path(folder))
        for path, data in staged.items():
            if f"{hashlib.sha256(data).hexdigest()} {path}" not in lines:
                raise BoardError(
                    f"{self.port}: {path} differs on the board, which won't start; flash it again"
                )
        self._mpremote(_script(_ACTIVATE))
        return next((line.removeprefix("kept ") for line in lines if line.startswith("kept ")), None)

    def has_firmware(self) -> bool:
        code = f"import os\nprint({bundle.SETTINGS_FILE!r} in os.listdir())"
        return "True" in self._mpremote(_script(code))

    def self_test(self, seconds: int, on_line: Callable[[str], None]) -> bool:
        # The reset drops the modules of the firmware that was stopped. In raw mode it skips main.py.
        steps = ["soft-reset", *_script(_SELF_TEST, seconds=seconds)]
        return "self-test passed" in self._mpremote(steps, seconds + COPY_TIMEOUT_S, on_line=on_line)

    def restart(self) -> None:
        self._mpremote(["reset"])

    def _mpremote(
        self,
        steps: list[str],
        timeout_s: float = COMMAND_TIMEOUT_S,
        folder: Path | None = None,
        on_line: Callable[[str], None] | None = None,
    ) -> list[str]:
        # `resume` skips the soft reset, which would run the board's boot.py again at every step.
        arguments = ["connect", f"port:{self.port}", "resume", *steps]
        return tools.run("mpremote", self.port, arguments, timeout_s, folder, on_line)


def _pulse_reset(line: serial.Serial) -> None:
    """Development boards wire RTS to the reset pin. Other ports have no such line."""
    with suppress(OSError):
        line.dtr, line.rts = False, True
        time.sleep(0.1)
        line.rts = False
        time.sleep(0.1)


def _knock(line: serial.Serial, until_s: float) -> bool:
    heard = b""
    while time.monotonic() < until_s:
        line.write(_INTO_RAW_REPL)
        heard = heard[-20:] + line.read(4096)
        if b"raw REPL" in heard:
            line.write(_OUT_OF_RAW_REPL)
            line.read(4096)
            with suppress(OSError):  # In this order: Windows would drop DTR first, which resets the board.
                line.rts, line.dtr = False, False
            return True
    return False
