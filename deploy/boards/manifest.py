# Freezes the firmware into a MicroPython image. Copy it into the folder that
# `hushnet firmware --source` wrote, and give its path to the ESP32 port's build as FROZEN_MANIFEST.
include("$(PORT_DIR)/boards/manifest.py")  # noqa: F821
package("hushnet", base_path="lib")  # noqa: F821
