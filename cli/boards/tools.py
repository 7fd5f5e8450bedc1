"""Runs mpremote and esptool. Secrets reach them only as files, and never come back in a message."""

import importlib.util
import os
import re
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from hushnet.coordinator.errors import HushnetError


class BoardError(HushnetError):
    """A board can't be reached, or didn't take what it was sent."""


def require(tool: str) -> None:
    if importlib.util.find_spec(tool) is None:
        raise BoardError(f"{tool} is not installed: run `pip install {tool}`")


def run(
    tool: str,
    port: str,
    arguments: Sequence[str],
    timeout_s: float,
    folder: Path | None = None,
    on_line: Callable[[str], None] | None = None,
) -> list[str]:
    """Returns the lines that it printed. Neither tool has a timeout of its own for a board that stalls."""
    require(tool)
    environment = {key: value for key, value in os.environ.items() if not key.startswith("HUSHNET_")}
    lines = []
    with subprocess.Popen(
        # -P: a sensor's driver in the current folder must not stand in for one of the tool's modules.
        [sys.executable, "-P", "-u", "-m", tool, *arguments],
        cwd=folder,
        env=environment | {"NO_COLOR": "1", "COLUMNS": "500"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        errors="replace",
    ) as process:
        timer = threading.Timer(timeout_s, process.kill)
        timer.start()
        try:
            for line in process.stdout or ():
                lines.append(line.rstrip())
                if on_line:
                    on_line(lines[-1])
            process.wait()
        finally:
            timed_out = timer.finished.is_set()
            timer.cancel()
            process.kill()
    if process.returncode:
        cause = f"no answer in {timeout_s:.0f} s" if timed_out else _cause(lines)
        raise BoardError(f"{port}: {tool} failed: {cause}")
    return lines


def _cause(lines: list[str]) -> str:
    lines = [line for line in lines if line.strip()] or ["no reason given"]
    cause = next((line for line in reversed(lines) if "error" in line.lower()), lines[-1])
    # Bytes quoted from the port may be the echo of a password.
    return re.split(r"""\bb['"]""", cause)[0].strip() or "the board sent something unexpected"
