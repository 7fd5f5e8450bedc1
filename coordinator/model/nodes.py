"""The nodes of a site, as the user listed them."""

from dataclasses import dataclass

from hushnet.coordinator.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Nodes:
    """One entry per node in every field. A node's index here is its index in tables and plans."""

    ids: tuple[str, ...]
    xy: Floats
    """Positions in metres, N x 2."""
    floors: Floats | None = None
    """Noise levels, NaN where the user gave none."""
    gains: Floats | None = None
    """The optional `gain` column, NaN where the user gave none."""
    labels: tuple[str, ...] | None = None
    """Free text to show beside the id."""

    def __len__(self) -> int:
        return len(self.ids)
