"""Keeps a second gateway off a data folder, while readers stay welcome."""

import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from hushnet.coordinator.errors import StoreError

FILE_NAME = "hushnet.lock"


@contextmanager
def sole_writer(folder: Path) -> Iterator[None]:
    """SQLite's lock on an empty file works on every system and ends with the process, however that ends."""
    if folder.exists() and not folder.is_dir():
        raise StoreError(f"{folder}: data_dir must be a folder, but this is a file")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        try:
            lock = stack.enter_context(closing(sqlite3.connect(folder / FILE_NAME, timeout=0)))
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise StoreError(f"{folder}: another `hushnet run` is using this folder") from None
            raise StoreError(f"{folder / FILE_NAME}: {error}") from None
        yield
