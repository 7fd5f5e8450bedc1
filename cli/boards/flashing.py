"""The steps of flashing one board after another."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from hushnet.cli.boards import image
from hushnet.cli.boards.bundle import Files
from hushnet.cli.boards.chips import CHIPS
from hushnet.cli.boards.device import Description, Device
from hushnet.cli.boards.node_files import NodeFiles
from hushnet.cli.boards.tools import BoardError
from hushnet.cli.output import note, say

OLDEST_VERSION = (1, 23)  # The first with the `tls` module.
OLDEST_GPIO_WAKE = (1, 27)


@dataclass
class Flasher:
    device: Device
    firmware: Files
    image_file: Path | None
    self_test_s: int | None
    wait_s: float
    flashed: dict[str, str] = field(default_factory=dict)  # Node by board id.

    def flash_all(self, nodes: Sequence[NodeFiles]) -> None:
        for done, node in enumerate(nodes):
            try:
                if len(nodes) > 1:
                    self._await_next_board(node.access.node)
                self._flash(node)
            except (BoardError, KeyboardInterrupt):
                if len(nodes) > 1:
                    note(f"still to do: {' '.join(one.access.node for one in nodes[done:])}")
                raise

    def self_test_only(self) -> None:
        self._interrupt()
        if not self.device.has_firmware():
            raise BoardError(f"{self.device.port}: this board is not a node yet; give a node id to flash it")
        self._test_and_restart()

    def _await_next_board(self, node: str) -> None:
        """A board that stayed plugged in would lose its first identity, and leave that node missing."""
        while True:
            note(f"Connect the board for node {node} to {self.device.port}, then press Enter.")
            if not sys.stdin.readline():
                raise BoardError("the input ended before the last board")
            if self.image_file:
                board_id = image.board_id(self.device.port)
            else:
                self._interrupt()
                board_id = self.device.describe().board_id
            if not board_id or board_id not in self.flashed:
                self.flashed[board_id] = node
                return
            note(f"That is still the board of node {self.flashed[board_id]}.")
            if not self.image_file:
                self.device.restart()

    def _flash(self, node: NodeFiles) -> None:
        say(node.summary())
        if self.image_file:
            note(f"erasing the board and writing {self.image_file}")
            image.write(self.image_file, node.board.chip, self.device.port)
        self._interrupt()
        if objection := self.objection(self.device.describe(), node):
            self.device.restart()
            raise BoardError(f"{self.device.port}: {objection}")
        files = self.firmware | node.files
        if kept := self.device.install(files):
            note(f"the board's own main.py is now {kept}")
        say(f"copied and verified {len(files)} files")
        self._test_and_restart()

    def objection(self, found: Description, node: NodeFiles) -> str | None:
        board = node.board
        wakes_by_gpio = board.wake_pin is not None and not CHIPS[board.chip].has_ext0
        oldest = OLDEST_GPIO_WAKE if wakes_by_gpio else OLDEST_VERSION
        if found.version < oldest:
            has, needs = (".".join(map(str, version)) for version in (found.version, oldest))
            return f"it runs MicroPython {has} and needs {needs} or later; write that with --image"
        ours = next(data[1] for path, data in self.firmware.items() if path.endswith(".mpy"))
        if found.bytecode_version != ours:
            return f"it runs bytecode version {found.bytecode_version}, but this mpy-cross writes {ours}"
        named = re.search(r"with (esp32(?:[schp]\d)?)\w*$", found.machine.lower().replace("-", ""))
        if named and named[1] != board.chip:
            return f"its chip is {named[1]}, but the board file says {board.chip}"
        if found.platform != "esp32":
            note(f"warning: this is MicroPython for {found.platform}; the firmware needs an ESP32")
        return None

    def _interrupt(self) -> None:
        self.device.interrupt(self.wait_s, lambda: note("no answer yet; press the board's reset button"))

    def _test_and_restart(self) -> None:
        """A board that failed is restarted too: left at the REPL it would miss alarms."""
        passed = True
        try:
            if self.self_test_s is not None:
                note(f"measuring the sensor's noise for {self.self_test_s} s; keep the place quiet")
                passed = self.device.self_test(self.self_test_s, say)
        finally:
            self.device.restart()
        if not passed:
            raise BoardError(f"{self.device.port}: the self-test failed")
        say("the node is running")
