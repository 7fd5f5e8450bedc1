"""What differs between the chips of the ESP32 family. From Espressif's datasheets."""

from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Chip:
    image_id: int  # What an image's header calls it.
    flash_offset: int
    adc_pins: Collection[int]  # ADC1 only: ADC2 fails while Wi-Fi is on.
    wake_pins: Collection[int]
    has_ext0: bool  # The others wake through `esp32.wake_on_gpio`.


CHIPS = {
    "esp32": Chip(0, 0x1000, range(32, 40), (0, 2, 4, 12, 13, 14, 15, 25, 26, 27, *range(32, 40)), True),
    "esp32s2": Chip(2, 0x1000, range(1, 11), range(22), True),
    "esp32s3": Chip(9, 0, range(1, 11), range(22), True),
    "esp32c2": Chip(12, 0, range(5), range(6), False),
    "esp32c3": Chip(5, 0, range(5), range(6), False),
    "esp32c5": Chip(23, 0x2000, range(1, 7), range(7), False),
    "esp32c6": Chip(13, 0, range(7), range(8), False),
}
