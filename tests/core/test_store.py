import logging
import math
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from hushnet.coordinator import StoreError
from hushnet.coordinator.core.coordinator import Coordinator
from hushnet.coordinator.store.database import Store
from hushnet.coordinator.store.lock import sole_writer
from hushnet.emulator.api import default_settings
from support.sites import NOW, checkin, coordinator_of, line_site, report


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


def test_a_database_of_version_1_opens_and_carries_on(tmp_path):
    with closing(sqlite3.connect(tmp_path / "hushnet.db")) as db:
        db.executescript(Path(__file__).with_name("version-1.sql").read_text())
    coordinator = coordinator_of(line_site(), tmp_path)
    store, a = coordinator.store, coordinator.roster.members[0]
    assert (a.state, a.confirmed, a.config.threshold, a.battery_mv) == ("alive", True, 0.25, 3900)
    assert coordinator.current.plan.thresholds == pytest.approx([0.25, 0.5, math.nan], nan_ok=True)
    assert (store.recall("note"), len(store.checkins_after(0))) == (b"\0kept", 1)
    for message in (report("a"), report("a", seq=2), checkin("a", a.config.version, dropped=3)):
        coordinator.receive(*message, NOW + 60)
    assert {message.alarm for message in coordinator.flush()} == {"far-00000007-1", "a-00000007-2", None}
    assert [(number, row.seq) for number, row in store.reports_after(3)] == [(4, 2)]
    assert a.dropped_reports == 3


def test_history_is_bounded_but_keeps_unpublished_alarms_and_rising_ids():
    store = Store(history_rows=50)
    coordinator = Coordinator(line_site(), default_settings(), store)
    for seq in range(1, 201):
        coordinator.receive(*report("a", seq), NOW + seq)
        coordinator.receive(*checkin("b", seq=seq), NOW + seq)
        if seq != 3:
            coordinator.published(f"a-00000007-{seq}")
        coordinator.flush()
    kept = list(range(151, 201))
    assert [number for number, _ in store.reports_after(0)] == kept
    assert [number for number, _ in store.checkins_after(0)] == kept
    assert store.db.execute("SELECT count(*) FROM alarms").fetchone() == (51,)
    assert [alarm.id for alarm in store.unpublished_alarms()] == ["a-00000007-3"]


def test_one_writer_at_a_time_and_any_number_of_readers(tmp_path):
    with sole_writer(tmp_path):
        Store(tmp_path).close()
        with pytest.raises(StoreError, match="another `hushnet run`"), sole_writer(tmp_path):
            pass
    with sole_writer(tmp_path):
        pass


def test_it_starts_and_raises_alarms_on_a_disk_with_no_room_at_all(tmp_path):
    resource = pytest.importorskip("resource")
    Store(tmp_path).close()
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    logging.disable()  # The log is a file too.
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        coordinator = coordinator_of(line_site(), tmp_path)
        coordinator.receive(*report("a"), NOW)
        sent = coordinator.flush()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        logging.disable(logging.NOTSET)
    assert [message.alarm for message in sent] == ["a-00000007-1"]
    coordinator.tick(NOW)
    coordinator.flush()
    with closing(sqlite3.connect(tmp_path / "hushnet.db")) as reader:
        assert reader.execute("SELECT node FROM reports").fetchall() == [("a",)]
