"""A site: its nodes, and where its events come from."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely

from hushnet.coordinator.model.area import Area, Zone
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.nodes import Nodes
from hushnet.coordinator.model.places import Places
from hushnet.coordinator.model.sensing import Sensors
from hushnet.coordinator.model.signal import MODEL_FLOOR, Signal
from hushnet.coordinator.model.table import EventTable

Channel = Literal["reliable", "slotted"]


@dataclass(frozen=True, eq=False)
class Site:
    """Use `dataclasses.replace` for a variant: other gains in `nodes`, other `zones`, another channel."""

    nodes: Nodes
    floors: Floats
    """One per node; -inf where a recorded site has none."""
    area: Area
    signal: Signal = field(default_factory=Signal)
    recorded: EventTable | None = None
    """Recorded events, which take the place of the signal model."""
    channel: Channel = "reliable"
    slots: int = 1
    zones: tuple[Zone, ...] = ()
    shadowing: float = 0.0
    """Standard deviation of the log of a reading, drawn anew for each event and node."""
    strength_spread: float = 0.0
    """Standard deviation of the log of an event's strength, which all its readings share."""

    @cached_property
    def sensors(self) -> Sensors:
        given = self.nodes.gains
        gains = np.ones(len(self.nodes)) if given is None else np.where(np.isnan(given), 1.0, given)
        return Sensors(self.nodes.xy, gains, self.signal, self.shadowing, self.strength_spread)

    @cached_property
    def places(self) -> Places:
        return Places(self.area, self.zones)

    def draw_events(
        self, count: int, rng: np.random.Generator, *, at_least: Floats | None = None, even: bool = False
    ) -> EventTable:
        """Independent random events with their readings at or above floor.

        `at_least` leaves out each node's readings below it (all of them for NaN), which keeps large
        tables small. `even` spreads modelled events evenly, so that fewer describe the site as well.
        """
        limits = self.floors if at_least is None else np.maximum(self.floors, at_least)
        if self.recorded is not None:
            return self.recorded.take(rng.integers(len(self.recorded), size=count)).above(limits)
        return replace(self.sensors.sense(self.places.draw(count, rng, even), limits, rng), even=even)

    def events_at(self, positions: Floats, rng: np.random.Generator) -> EventTable:
        """What the signal model says the nodes sense of events at these places."""
        return self.sensors.sense(positions, self.floors, rng)

    def range_m(self, thresholds: Floats) -> Floats:
        """How far each node reports an event of usual strength, without noise; NaN on standby."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.signal.distance(thresholds / self.sensors.gains)

    def thresholds_at(self, range_m: Floats) -> Floats:
        """The thresholds that give the nodes these ranges, floors ignored."""
        return self.sensors.gains * self.signal.reading(range_m)


def random_site(node_count: int, width: float, height: float, seed: int = 0, **options: Any) -> Site:
    """Nodes placed uniformly at random. Options are `eta`, `floor` and the other fields of `Site`."""
    xy = np.random.default_rng(seed).random((node_count, 2)) * (width, height)
    digits = len(str(node_count))
    nodes = Nodes(tuple(f"n{number:0{digits}d}" for number in range(1, node_count + 1)), xy)
    floors = np.full(node_count, float(options.pop("floor", MODEL_FLOOR)))
    signal = Signal(eta=options.pop("eta", 1.0))
    return replace(Site(nodes, floors, Area(shapely.box(0, 0, width, height)), signal), **options)
