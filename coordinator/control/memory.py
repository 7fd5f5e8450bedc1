"""What the pilot must still know after a restart."""

import json
from dataclasses import asdict, dataclass, field

from hushnet.coordinator.errors import StoreError

KEY = "pilot"
VERSION = 1


@dataclass
class Memory:
    source: str = ""
    """The fingerprint of what the first plan came from."""
    frozen: bool = False
    pins: dict[str, float | None] = field(default_factory=dict)
    """The operator's; None is standby."""
    base: str = ""
    """The last plan that was not a repair, as text. Repairs start from it, so they can be undone."""
    base_dead: list[str] = field(default_factory=list)
    """The nodes that the base plan already does without."""
    served: str = ""
    """The dead nodes and pins that the plan in force was made for."""
    walks: list[float] = field(default_factory=list)
    """The times of walk-test events that wait for the journals."""

    def to_bytes(self) -> bytes:
        return json.dumps({"version": VERSION, **asdict(self)}).encode()

    @staticmethod
    def from_bytes(data: bytes | None, origin: str) -> "Memory":
        if data is None:
            return Memory()
        fields = json.loads(data)
        if fields.pop("version") > VERSION:
            raise StoreError(f"{origin}: written by a newer release of hushnet")
        return Memory(**fields)
