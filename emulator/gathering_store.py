"""The database of a virtual run."""

from typing import Any

from hushnet.coordinator.store.database import Store
from hushnet.coordinator.store.rows import Batch


class GatheringStore(Store):
    """In memory, where nothing survives anyway, so writes wait until something reads them.

    A transaction for each message would take a fifth of the emulation's time.
    """

    def __init__(self) -> None:
        super().__init__()
        self._waiting = Batch()

    def write(self, batch: Batch) -> None:
        for name, rows in vars(batch).items():
            if rows:
                waiting = getattr(self._waiting, name)
                (waiting.update if isinstance(rows, dict) else waiting.extend)(rows)

    def _rows(self, query: str, *values: object) -> list[Any]:
        if self._waiting:
            waiting, self._waiting = self._waiting, Batch()
            super().write(waiting)
        return super()._rows(query, *values)
