"""Reads and writes the database. A write that returns has reached the disk."""

import sqlite3
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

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
from hushnet.coordinator.store.schema import KEPT_PLANS, migrate

FILE_NAME = "hushnet.db"
# Alarms wait as long as a write does, so another program that locks the database counts as a failure.
BUSY_TIMEOUT_MS = 100
WAL_LIMIT_BYTES = 16 << 20  # A long read elsewhere lets the log grow; this gives the space back.
PRUNE_EVERY_ROWS = 64  # Deleting with every write would double the pages that each must sync.
CATCH_UP_ROWS = 32  # Deleted beyond what a write adds, so that a lowered limit is reached without a pause.
_REPORT_COLUMNS = ", ".join(ReportRow._fields)
_ADD_REPORT = (
    f"INSERT INTO reports ({_REPORT_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO NOTHING"
)


class Store:
    """The database in `folder`, or one in memory without a folder.

    With `history_rows` it keeps that many reports, alarms and check-ins each. The limit is a count and not
    an age, so that no wrong clock can erase the history.
    """

    def __init__(self, folder: Path | None = None, history_rows: int | None = None) -> None:
        self._history_rows = history_rows
        self._added: Counter[str] = Counter()
        self.name = str(folder / FILE_NAME) if folder else ":memory:"
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        self._open()

    def _open(self) -> None:
        """Sharing takes a small file, for which a full disk has no room. Alarms must go out even then."""
        try:
            try:
                self._connect(is_shared=True)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_IOERR, sqlite3.SQLITE_FULL):
                    raise
                self._connect(is_shared=False)
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def _connect(self, is_shared: bool) -> None:
        self.db, self._is_shared = sqlite3.connect(self.name), is_shared
        try:
            if not is_shared:
                self.db.execute("PRAGMA locking_mode = EXCLUSIVE")
            migrate(self.db, self.name)
            self.db.execute("PRAGMA journal_mode = WAL")
            # NORMAL could lose the last commits at a power cut, after their nodes were acknowledged.
            self.db.execute("PRAGMA synchronous = FULL")
            self.db.execute(f"PRAGMA journal_size_limit = {WAL_LIMIT_BYTES}")
            self.db.execute(f"PRAGMA busy_timeout = {BUSY_TIMEOUT_MS}")
        except BaseException:
            self.db.close()
            raise
        self._needs_opening = False

    def close(self) -> None:
        self.db.close()

    def _failure(self, error: sqlite3.Error) -> StoreError:
        return StoreError(f"{self.name}: {error}")

    def write(self, batch: Batch) -> None:
        if self._needs_opening:
            self._open()
        marks = [(alarm,) for alarm in batch.published]
        plans = [(row.id, row.at, row.reason, plan_to_text(row.plan)) for row in batch.plans]
        statements: tuple[tuple[str, Collection[tuple[Any, ...]]], ...] = (
            ("INSERT OR IGNORE INTO alarms VALUES (?, ?, ?, ?, ?, 0)", batch.alarms),
            (_ADD_REPORT, batch.reports),
            ("INSERT INTO checkins (node, received_at, payload) VALUES (?, ?, ?)", batch.checkins),
            ("UPDATE alarms SET published = 1 WHERE id = ?", marks),
            ("INSERT INTO plans VALUES (?, ?, ?, ?)", plans),
            ("INSERT OR REPLACE INTO nodes VALUES (?, ?)", batch.nodes.items()),
            ("INSERT OR REPLACE INTO memory VALUES (?, ?)", batch.memory.items()),
        )
        try:
            with self.db:
                for statement, rows in statements:
                    if rows:
                        self.db.executemany(statement, rows)
                if self._history_rows is not None:
                    self._prune("reports", len(batch.reports), self._history_rows)
                    self._prune("checkins", len(batch.checkins), self._history_rows)
                    self._prune("alarms", len(batch.alarms), self._history_rows, "published")
                    self._prune("plans", len(batch.plans), KEPT_PLANS)
        except sqlite3.Error as error:
            raise self._failure(error) from error
        if not self._is_shared:
            self.db.close()  # There is room again, so let readers back in.
            self._needs_opening = True
            with suppress(StoreError):  # The batch is safe, whatever happens here.
                self._open()

    def _prune(self, table: str, added: int, kept: int, condition: str = "1") -> None:
        self._added[table] += added
        if added and self._added[table] >= min(PRUNE_EVERY_ROWS, kept // 100):
            added = self._added.pop(table)
            old = f"rowid <= (SELECT max(rowid) FROM {table}) - ? AND {condition}"
            oldest = f"SELECT rowid FROM {table} WHERE {old} ORDER BY rowid LIMIT ?"
            self.db.execute(f"DELETE FROM {table} WHERE rowid IN ({oldest})", (kept, added + CATCH_UP_ROWS))

    def _rows(self, query: str, *values: object) -> list[Any]:
        try:
            return self.db.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def has_report(self, node: str, boot: int, seq: int) -> bool:
        query = "SELECT 1 FROM reports WHERE node = ? AND boot = ? AND seq = ?"
        return bool(self._rows(query, node, boot, seq))

    def highest_seq(self, node: str, boot: int) -> int:
        """-1 without a report from that boot."""
        query = "SELECT coalesce(max(seq), -1) FROM reports WHERE node = ? AND boot = ?"
        return int(self._rows(query, node, boot)[0][0])

    def reports_after(self, last_id: int, limit: int = -1) -> list[tuple[int, ReportRow]]:
        query = f"SELECT id, {_REPORT_COLUMNS} FROM reports WHERE id > ? ORDER BY id LIMIT ?"
        return [(row[0], ReportRow(*row[1:])) for row in self._rows(query, last_id, limit)]

    def checkins_after(self, last_id: int, limit: int = -1) -> list[tuple[int, CheckInRow]]:
        query = "SELECT id, node, received_at, payload FROM checkins WHERE id > ? ORDER BY id LIMIT ?"
        return [(row[0], CheckInRow(*row[1:])) for row in self._rows(query, last_id, limit)]

    def unpublished_alarms(self) -> list[AlarmRow]:
        query = "SELECT id, at, node, reading, payload FROM alarms WHERE NOT published ORDER BY at"
        return [AlarmRow(*row) for row in self._rows(query)]

    def plans(self, limit: int = -1) -> list[PlanRow]:
        """Newest first."""
        rows = self._rows("SELECT * FROM plans ORDER BY id DESC LIMIT ?", limit)
        return [PlanRow(number, at, reason, plan_from_text(text)) for number, at, reason, text in rows]

    def plan(self, plan_id: int) -> PlanRow | None:
        if 0 <= plan_id < 1 << 63:  # A user's number can be larger than SQLite takes.
            for at, reason, text in self._rows("SELECT at, reason, plan FROM plans WHERE id = ?", plan_id):
                return PlanRow(plan_id, at, reason, plan_from_text(text))
        return None

    def nodes(self) -> dict[str, str]:
        return dict(self._rows("SELECT id, state FROM nodes"))

    def recall(self, key: str) -> bytes | None:
        rows = self._rows("SELECT value FROM memory WHERE key = ?", key)
        return bytes(rows[0][0]) if rows else None
