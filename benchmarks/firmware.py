"""The firmware's size, and its heap over a long life: python benchmarks/firmware.py [EVENTS [REPORT_EVERY]]

One MicroPython process with a 96 KB heap, against Mosquitto with TLS and the real coordinator. Each report
is a connection of its own. It needs the tools that the tests need.
"""

import asyncio
import sys
import tempfile
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.board import firmware
from support.board_site import endurance


def main(events: int = 10_000, report_every: int = 10) -> None:
    size = sum(len(data) for path, data in firmware().items() if path.endswith(".mpy"))
    print(f"bytecode: {size:,} bytes")
    with tempfile.TemporaryDirectory() as folder:
        run = asyncio.run(endurance(Path(folder), events, report_every))
    print(f"{events:,} events: {run.journalled:,} journalled, {run.reports:,} reports stored")
    print(f"resets: {run.starts - 1}; lines on the console: {len(run.console.splitlines())}")
    step = len(run.heap_bytes) // 4
    for quarter in range(4):
        used = run.heap_bytes[quarter * step : (quarter + 1) * step]
        print(f"heap in quarter {quarter + 1}: {min(used):,} to {max(used):,} bytes, fake hardware included")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
