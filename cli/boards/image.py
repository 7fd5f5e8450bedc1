"""Writes MicroPython itself, with esptool."""

import re
from pathlib import Path

from hushnet.cli.boards import tools
from hushnet.cli.boards.chips import CHIPS
from hushnet.coordinator.errors import InputError

IMAGE_MAGIC = b"\xe9"
CHIP_ID_AT = 12
PARTITION_TABLE_AT = 0x8000
PARTITION_MAGIC = b"\xaa\x50"
BAUD = 460800
TIMEOUT_S = 600  # Erasing 16 MB of flash can take minutes.


def check(image: Path, chip: str) -> None:
    """Before the erase, since a wrong image leaves a board that doesn't start."""
    with image.open("rb") as stream:
        head = stream.read(PARTITION_TABLE_AT + len(PARTITION_MAGIC))
    if not head.startswith(IMAGE_MAGIC):
        raise InputError(f"{image}: it is not an ESP32 image; use the .bin from MicroPython's downloads")
    image_id = int.from_bytes(head[CHIP_ID_AT : CHIP_ID_AT + 2], "little")
    if image_id != CHIPS[chip].image_id:
        other = next((name for name, one in CHIPS.items() if one.image_id == image_id), "another chip")
        raise InputError(f"{image}: it is for {other}, but the board file says {chip}")
    if not head.startswith(PARTITION_MAGIC, PARTITION_TABLE_AT - CHIPS[chip].flash_offset):
        raise InputError(f"{image}: it has no partition table; use the whole .bin, not the .app-bin")


def write_arguments(image: Path, chip: str, port: str) -> list[str]:
    write = ["write-flash", "--erase-all", hex(CHIPS[chip].flash_offset), str(image.absolute())]
    return ["--chip", chip, "--port", port, "--baud", str(BAUD), *write]


def write(image: Path, chip: str, port: str) -> None:
    """esptool verifies what it wrote, and refuses another chip than `chip`."""
    tools.run("esptool", port, write_arguments(image, chip, port), TIMEOUT_S)


def board_id(port: str) -> str:
    """The MAC address, which is also what MicroPython gives as the board's id."""
    printed = "\n".join(tools.run("esptool", port, ["--port", port, "read-mac"], TIMEOUT_S))
    found = re.search(r"MAC:\s+((?:[0-9a-f]{2}:){5}[0-9a-f]{2})$", printed, re.MULTILINE)
    return found[1].replace(":", "") if found else ""
