"""Pin wake. A chip has one of the two functions."""

import chip

armed = False


def _arm(pins, level):
    global armed
    assert level == bool(chip.world()["active_level"])
    armed = bool(pins)


if chip.world()["has_ext0"]:
    wake_on_ext0 = _arm
else:
    wake_on_gpio = _arm
