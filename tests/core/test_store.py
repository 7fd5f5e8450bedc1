import sqlite3

import pytest

from hushnet.coordinator import StoreError
from hushnet.coordinator.store.database import Store


@pytest.mark.parametrize(
    ("script", "cause"),
    [("PRAGMA user_version = 99", "version 99 is newer"), ("CREATE TABLE t (x)", "not hushnet's")],
)
def test_a_newer_or_foreign_database_is_refused_untouched(tmp_path, script, cause):
    path = tmp_path / "hushnet.db"
    db = sqlite3.connect(path)
    db.executescript(script)
    db.close()
    before = path.read_bytes()
    with pytest.raises(StoreError, match=cause):
        Store(tmp_path)
    assert path.read_bytes() == before


def test_a_damaged_database_is_named(tmp_path):
    (tmp_path / "hushnet.db").write_text("not a database, but long enough to have a header " * 10)
    with pytest.raises(StoreError, match=r"hushnet\.db: file is not a database"):
        Store(tmp_path)
