"""Many nodes on one machine, on the real node and coordinator logic. The public names are listed here."""

from hushnet.emulator.api import emulate
from hushnet.emulator.results import EmulationResult
from hushnet.emulator.scenario import Scenario

__all__ = ["EmulationResult", "Scenario", "emulate"]
