"""The database's tables, and the steps that bring an older file up to them."""

import sqlite3

from hushnet.coordinator.errors import StoreError

APPLICATION_ID = int.from_bytes(b"hush")
KEPT_PLANS = 1000

# Step n leads from version n to n + 1. A released step never changes: append a new one.
# AUTOINCREMENT keeps ids rising after old rows are deleted, so a reader can resume from its last id.
MIGRATIONS = (
    """
    CREATE TABLE alarms (
        id TEXT PRIMARY KEY, at REAL NOT NULL, node TEXT NOT NULL, reading REAL NOT NULL,
        payload BLOB NOT NULL, published INTEGER NOT NULL DEFAULT 0
    );
    CREATE INDEX alarms_by_time ON alarms (at);
    CREATE INDEX alarms_unpublished ON alarms (at) WHERE NOT published;
    CREATE TABLE reports (
        id INTEGER PRIMARY KEY AUTOINCREMENT, node TEXT NOT NULL, boot INTEGER NOT NULL,
        seq INTEGER NOT NULL, at REAL, received_at REAL NOT NULL, reading REAL NOT NULL,
        retries INTEGER NOT NULL, config_version INTEGER NOT NULL, alarm TEXT NOT NULL,
        UNIQUE (node, boot, seq)
    );
    CREATE TABLE checkins (
        id INTEGER PRIMARY KEY AUTOINCREMENT, node TEXT NOT NULL, received_at REAL NOT NULL,
        payload BLOB NOT NULL
    );
    CREATE TABLE nodes (id TEXT PRIMARY KEY, state TEXT NOT NULL);
    CREATE TABLE plans (id INTEGER PRIMARY KEY, at REAL NOT NULL, reason TEXT NOT NULL, plan TEXT NOT NULL);
    CREATE TABLE memory (key TEXT PRIMARY KEY, value BLOB NOT NULL);
    """,
)


def migrate(db: sqlite3.Connection, name: str) -> None:
    (version,) = db.execute("PRAGMA user_version").fetchone()
    (application,) = db.execute("PRAGMA application_id").fetchone()
    if application != APPLICATION_ID and db.execute("SELECT 1 FROM sqlite_master").fetchone():
        raise StoreError(f"{name}: this database is not hushnet's")
    if version > len(MIGRATIONS):
        raise StoreError(
            f"{name}: database version {version} is newer than this release reads ({len(MIGRATIONS)})"
        )
    for step, script in enumerate(MIGRATIONS[version:], start=version + 1):
        db.executescript(
            f"BEGIN; {script} PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {step}; COMMIT;"
        )
