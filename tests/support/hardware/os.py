"""The flash file system: the working folder, with its writes counted and its failures."""

import chip
import uos


def __getattr__(name):
    return getattr(uos, name)


def rename(old, new):
    if chip.is_during("flash_full"):
        raise OSError(28)
    if chip.is_during("power_cut_in_write"):
        with open(old, "wb") as file:
            file.write(b"\x01torn")
        chip.kept["skipped_ms"] += 10000
        chip.reset(chip.POWER_ON)
    chip.log("flash write", new)
    uos.rename(old, new)
