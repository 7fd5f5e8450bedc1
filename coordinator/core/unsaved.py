"""What the coordinator has noted and the disk doesn't hold yet."""

import logging

from hushnet.coordinator.core.roster import Roster
from hushnet.coordinator.errors import StoreError
from hushnet.coordinator.store.database import Store
from hushnet.coordinator.store.rows import AlarmRow, Batch, ReportRow
from hushnet.coordinator.store.schema import KEPT_PLANS

log = logging.getLogger(__name__)

BOOTS_PER_NODE = 4  # On average, whose highest number is kept in memory.
MAX_HELD_REPORTS = 5000  # Bounds memory, and the time that each further try at the disk takes.


class Unsaved:
    """While the disk fails, reports are held. So a node's retry raises no second alarm, and the report is
    stored in the end under the alarm that was published for it.
    """

    def __init__(self, store: Store, roster: Roster) -> None:
        self._store, self._roster = store, roster
        self.batch = Batch()
        self._keys: set[tuple[str, int, int]] = set()
        self._highest_seqs: dict[tuple[str, int], int] = {}
        self.error: str | None = None
        self.resting = False
        """After a failure, until the next tick: a try for every message would stall the alarms."""

    def add_report(self, row: ReportRow) -> None:
        self._keys.add((row.node, row.boot, row.seq))
        self.batch.reports.append(row)
        if row.seq > self._highest_seqs.get(row[:2], row.seq):
            self._highest_seqs[row[:2]] = row.seq

    def knows_report(self, key: tuple[str, int, int]) -> bool:
        """In doubt it is new: a second alarm is better than none."""
        if key in self._keys:
            return True
        origin = key[:2]
        try:
            # Nearly every report is its boot's latest, and for that the database need not be asked.
            if origin not in self._highest_seqs:
                self._highest_seqs[origin] = self._store.highest_seq(*origin)
            return key[2] <= self._highest_seqs[origin] and self._store.has_report(*key)
        except StoreError:
            return False

    def unpublished_alarms(self) -> list[AlarmRow]:
        try:
            stored = self._store.unpublished_alarms()
        except StoreError as error:
            log.error("%s; earlier alarms can't be published again", error)
            stored = []
        published = set(self.batch.published)
        return [alarm for alarm in stored + self.batch.alarms if alarm.id not in published]

    def write(self) -> Batch | None:
        """What was written, or None if the disk failed."""
        batch, members = self.batch, self._roster.members
        batch.nodes = {members[index].id: members[index].to_text() for index in self._roster.changed}
        if not batch:
            return batch
        try:
            self._store.write(batch)
        except StoreError as error:
            if self.error is None:
                log.error("%s; alarms still go out, but nothing is acknowledged until this is fixed", error)
            self.error, self.resting = str(error), True
            return None
        if self.error is not None:
            log.info("%s can be written again", self._store.name)
        self.batch, self._keys, self.error = Batch(), set(), None
        self._roster.changed.clear()
        if len(self._highest_seqs) > BOOTS_PER_NODE * len(members):
            self._highest_seqs.clear()
        return batch

    def shed(self) -> bool:
        """Let go of what the nodes will send again anyway. True if that took the reports too."""
        batch = self.batch
        batch.checkins.clear()
        del batch.plans[:-KEPT_PLANS]
        if len(batch.reports) <= MAX_HELD_REPORTS:
            return False
        self.batch, self._keys = Batch(plans=batch.plans, memory=batch.memory), set()
        self._highest_seqs.clear()
        return True
