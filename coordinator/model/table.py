"""The sparse table of events x nodes that all planning, scoring and emulation works on."""

from dataclasses import dataclass

from hushnet.coordinator.model.arrays import Floats, Indices, Ints, Readings


@dataclass(frozen=True, eq=False)
class EventTable:
    """Event `e` was sensed by `nodes[starts[e]:starts[e + 1]]`, with the same slice of `readings`.

    An event that no node sensed keeps its empty row: it counts as missed.
    """

    node_count: int
    starts: Ints
    nodes: Indices
    readings: Readings
    positions: Floats | None = None
    """Where each event happened, events x 2, if that is known."""

    def __len__(self) -> int:
        return len(self.starts) - 1
