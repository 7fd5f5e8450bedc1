"""The files in stored/ were written by the first release. They must never be regenerated."""

from pathlib import Path

import pytest

from hushnet.coordinator import StoreError
from hushnet.coordinator.control.memory import Memory
from hushnet.coordinator.learning import saving
from hushnet.coordinator.store.rows import plan_from_text
from hushnet.emulator.api import default_settings
from support.sites import line_site

STORED = Path(__file__).parent / "stored"


def load():
    data = (STORED / "learner-v1.npz").read_bytes()
    return saving.load(data, line_site(channel="slotted"), default_settings(learn="q-acks"), "hushnet.db")


def test_version_1_of_the_learned_state_opens_whole():
    state = load()
    assert (len(state.history), len(state.history.sightings), len(state.timeline)) == (61, 69, 9)
    assert (state.marks.checkin_id, state.marks.report_id, state.trial.plan_id) == (30, 69, 2)
    assert (state.agents.q.sum(), state.bands.reports.sum()) == pytest.approx((26.986455, 56.385284))
    assert list(state.rebuilder.journals.tracks) == ["a", "b", "far"]


def test_version_1_of_the_pilots_memory_opens_whole():
    memory = Memory.from_bytes((STORED / "pilot-v1.json").read_bytes(), "hushnet.db")
    assert (memory.frozen, memory.pins) == (True, {"far": None})
    assert plan_from_text(memory.base).ids == ("a", "b", "far")


def test_state_from_a_later_release_is_refused(monkeypatch):
    with pytest.raises(StoreError, match="newer release"):
        Memory.from_bytes(b'{"version": 2}', "hushnet.db")
    monkeypatch.setattr(saving, "VERSION", 0)
    with pytest.raises(StoreError, match="newer release"):
        load()
