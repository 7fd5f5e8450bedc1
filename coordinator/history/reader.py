"""A read-only connection of its own, so that a long query holds up no alarm."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from hushnet.coordinator.core.alarms import iso_time
from hushnet.coordinator.errors import InputError, StoreError
from hushnet.coordinator.store.database import FILE_NAME
from hushnet.coordinator.store.lock import FILE_NAME as LOCK_NAME
from hushnet.coordinator.store.rows import CheckInRow, PlanRow, plan_from_text
from hushnet.coordinator.store.schema import APPLICATION_ID, MIGRATIONS

Json = dict[str, Any]
LAST_ROW = (1 << 63) - 1


class Reader:
    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    def latest_alarms(self, limit: int, before: int = LAST_ROW) -> list[Json]:
        """As published, with a `number`. In order of arrival, so that a late alarm still comes out on top."""
        query = "SELECT rowid, payload FROM alarms WHERE rowid < ? ORDER BY rowid DESC LIMIT ?"
        rows = self._db.execute(query, (before, limit))
        return [{"number": number, **json.loads(payload)} for number, payload in rows]

    def alarms_between(self, since: float, until: float) -> Iterator[Json]:
        query = "SELECT payload FROM alarms WHERE at >= ? AND at < ? ORDER BY at"
        return (json.loads(payload) for (payload,) in self._db.execute(query, (since, until)))

    def latest_plans(self, limit: int, before: int = LAST_ROW) -> list[Json]:
        query = "SELECT id, at, reason FROM plans WHERE id < ? ORDER BY id DESC LIMIT ?"
        rows = self._db.execute(query, (before, limit))
        return [{"id": number, "time": iso_time(at), "reason": reason} for number, at, reason in rows]

    def plan_in_force(self) -> PlanRow | None:
        row = self._db.execute("SELECT id, at, reason, plan FROM plans ORDER BY id DESC LIMIT 1").fetchone()
        return PlanRow(row[0], row[1], row[2], plan_from_text(row[3])) if row else None

    def checkins_since(self, since: float) -> list[tuple[int, CheckInRow]]:
        query = "SELECT id, node, received_at, payload FROM checkins WHERE received_at >= ? ORDER BY id"
        return [(row[0], CheckInRow(*row[1:])) for row in self._db.execute(query, (since,))]

    def nodes(self) -> dict[str, str]:
        return dict(self._db.execute("SELECT id, state FROM nodes"))

    def recall(self, key: str) -> bytes | None:
        row = self._db.execute("SELECT value FROM memory WHERE key = ?", (key,)).fetchone()
        return bytes(row[0]) if row else None


def in_use(folder: Path) -> bool:
    """Whether a gateway holds the folder's lock."""
    lock = folder / LOCK_NAME
    # Trying the lock could turn away a gateway that starts at that instant, so look for its log first.
    if not _has_log(folder / FILE_NAME) or not lock.exists():
        return False
    try:
        with closing(sqlite3.connect(lock.resolve().as_uri() + "?mode=ro", uri=True, timeout=0)) as db:
            db.execute("PRAGMA user_version")
    except sqlite3.Error as error:
        return error.sqlite_errorcode == sqlite3.SQLITE_BUSY
    return False


def _has_log(database: Path) -> bool:
    return Path(f"{database.resolve()}-wal").exists()


def _check_kind(db: sqlite3.Connection, path: Path) -> None:
    if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise StoreError(f"{path}: this database is not hushnet's")
    if db.execute("PRAGMA user_version").fetchone()[0] > len(MIGRATIONS):
        raise StoreError(f"{path}: written by a newer release of hushnet")


@contextmanager
def reading(folder: Path) -> Iterator[Reader]:
    """Everything read inside the block comes from one moment."""
    path = folder / FILE_NAME
    if not path.is_file():
        raise InputError(f"{path}: no database yet; `hushnet run` makes it")
    # Even a read-only connection would create SQLite's side files, as the wrong user or in a folder that
    # can't be written. Without a log there is no writer, and the file can be read as it lies.
    at_rest = not _has_log(path)
    modified = path.stat().st_mtime_ns
    uri = path.resolve().as_uri() + ("?immutable=1" if at_rest else "?mode=ro")
    try:
        with closing(sqlite3.connect(uri, uri=True)) as db:
            db.execute("BEGIN")
            _check_kind(db, path)
            yield Reader(db)
    except sqlite3.Error as error:
        raise StoreError(f"{path}: {error}") from error
    if at_rest and path.stat().st_mtime_ns != modified:
        raise StoreError(f"{path}: a gateway changed it while it was being read; try again")
