"""Reads and writes the database. A write that returns has reached the disk."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from hushnet.coordinator.errors import StoreError
from hushnet.coordinator.store.rows import (
    AlarmRow,
    Batch,
    CheckInRow,
    PlanRow,
    ReportRow,
    plan_from_text,
    plan_to_text,
)
from hushnet.coordinator.store.schema import migrate

FILE_NAME = "hushnet.db"
_REPORT_COLUMNS = ", ".join(ReportRow._fields)


class Store:
    """The database in `folder`, or one in memory without a folder."""

    def __init__(self, folder: Path | None = None) -> None:
        self.name = str(folder / FILE_NAME) if folder else ":memory:"
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with self._explained():
            self.db = sqlite3.connect(self.name)
            try:
                migrate(self.db, self.name)
                self.db.execute("PRAGMA journal_mode = WAL")
                # NORMAL could lose the last commits at a power cut, after their nodes were acknowledged.
                self.db.execute("PRAGMA synchronous = FULL")
            except BaseException:
                self.db.close()
                raise

    def close(self) -> None:
        self.db.close()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise StoreError(f"{self.name}: {error}") from error

    def write(self, batch: Batch) -> None:
        plans = [(row.id, row.at, row.reason, plan_to_text(row.plan)) for row in batch.plans]
        statements: list[tuple[str, list[tuple[object, ...]]]] = [
            ("INSERT OR IGNORE INTO alarms VALUES (?, ?, ?, ?, ?, 0)", [*batch.alarms]),
            (f"INSERT INTO reports ({_REPORT_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", [*batch.reports]),
            ("INSERT INTO checkins (node, received_at, payload) VALUES (?, ?, ?)", [*batch.checkins]),
            ("UPDATE alarms SET published = 1 WHERE id = ?", [(alarm,) for alarm in batch.published]),
            ("INSERT INTO plans VALUES (?, ?, ?, ?)", [*plans]),
            ("INSERT OR REPLACE INTO nodes VALUES (?, ?)", [*batch.nodes.items()]),
            ("INSERT OR REPLACE INTO memory VALUES (?, ?)", [*batch.memory.items()]),
        ]
        with self._explained(), self.db:
            for statement, rows in statements:
                if rows:
                    self.db.executemany(statement, rows)

    def has_report(self, node: str, boot: int, seq: int) -> bool:
        query = "SELECT 1 FROM reports WHERE node = ? AND boot = ? AND seq = ?"
        return self.db.execute(query, (node, boot, seq)).fetchone() is not None

    def reports_after(self, last_id: int, limit: int = -1) -> list[tuple[int, ReportRow]]:
        query = f"SELECT id, {_REPORT_COLUMNS} FROM reports WHERE id > ? ORDER BY id LIMIT ?"
        return [(row[0], ReportRow(*row[1:])) for row in self.db.execute(query, (last_id, limit))]

    def checkins_after(self, last_id: int, limit: int = -1) -> list[tuple[int, CheckInRow]]:
        query = "SELECT id, node, received_at, payload FROM checkins WHERE id > ? ORDER BY id LIMIT ?"
        return [(row[0], CheckInRow(*row[1:])) for row in self.db.execute(query, (last_id, limit))]

    def unpublished_alarms(self) -> list[AlarmRow]:
        query = "SELECT id, at, node, reading, payload FROM alarms WHERE NOT published ORDER BY at"
        return [AlarmRow(*row) for row in self.db.execute(query)]

    def plans(self, limit: int = -1) -> list[PlanRow]:
        """Newest first."""
        rows = self.db.execute("SELECT * FROM plans ORDER BY id DESC LIMIT ?", (limit,))
        return [PlanRow(number, at, reason, plan_from_text(text)) for number, at, reason, text in rows]

    def plan(self, plan_id: int) -> PlanRow | None:
        row = self.db.execute("SELECT at, reason, plan FROM plans WHERE id = ?", (plan_id,)).fetchone()
        return PlanRow(plan_id, row[0], row[1], plan_from_text(row[2])) if row else None

    def nodes(self) -> dict[str, str]:
        return dict(self.db.execute("SELECT id, state FROM nodes"))

    def recall(self, key: str) -> bytes | None:
        row = self.db.execute("SELECT value FROM memory WHERE key = ?", (key,)).fetchone()
        return bytes(row[0]) if row else None
