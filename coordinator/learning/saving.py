"""The learner's state as bytes: a NumPy .npz archive of arrays and one JSON text, without pickles."""

import io
import json
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hushnet.coordinator.errors import StoreError
from hushnet.coordinator.learning.history import History, Sightings
from hushnet.coordinator.learning.journals import Gap, Track
from hushnet.coordinator.learning.state import Marks, State
from hushnet.coordinator.learning.timeline import Point
from hushnet.coordinator.learning.trial import Trial
from hushnet.coordinator.model.arrays import Ints
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.store.rows import plan_from_text, plan_to_text

VERSION = 1


def _by_node(state: State) -> dict[str, NDArray[Any]]:
    """The arrays with a row per node. Those that the mode leaves untouched are not stored."""
    arrays = {"lone": state.chatter.lone, "costs": state.costs_at_lesson}
    if state.marks.mode in ("q", "q-acks"):
        arrays["q"] = state.agents.q
    if state.marks.mode == "q-acks":
        arrays |= {"band_reports": state.bands.reports, "band_added": state.bands.added}
    return arrays


def dump(state: State, site: Site) -> bytes:
    rebuilder, trial = state.rebuilder, state.trial
    text = {
        "version": VERSION,
        "ids": site.nodes.ids,
        "marks": asdict(state.marks),
        "tracks": {node: vars(track) for node, track in rebuilder.journals.tracks.items()},
        "gaps": rebuilder.gaps,
        "done_until": rebuilder.done_until,
        "price": state.bands.price,
        "chatter_events": state.chatter.events,
        "walked": state.walked,
        "timeline": state.timeline,
        "trial": trial and [trial.plan_id, plan_to_text(trial.before), trial.before_since, trial.since],
    }
    arrays: dict[str, Any] = {
        "text": np.frombuffer(json.dumps(text).encode(), np.uint8),
        "times": state.history.times,
        "sizes": state.history.sizes,
        "sightings": state.history.sightings,
        "pending": rebuilder.pending,
        "pending_reports": state.pending_reports,
        **_by_node(state),
    }
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    return archive.getvalue()


def _renumbered(sightings: Sightings, new_index: Ints) -> Sightings:
    kept: Sightings = sightings[new_index[sightings["node"]] >= 0]
    kept["node"] = new_index[kept["node"]]
    return kept


def load(data: bytes, site: Site, settings: Settings, origin: str) -> State:
    """Nodes may have been added, removed or reordered since; what was learnt of the others stays."""
    stored = np.load(io.BytesIO(data), allow_pickle=False)
    text = json.loads(stored["text"].tobytes())
    if text["version"] > VERSION:
        raise StoreError(f"{origin}: the learned state was written by a newer release of hushnet")
    index = {node: position for position, node in enumerate(site.nodes.ids)}
    new_index = np.array([index.get(node, -1) for node in text["ids"]], np.int64)
    stays = new_index >= 0
    state = State.blank(site, settings)
    marks, rebuilder = Marks(**text["marks"]), state.rebuilder
    rebuilder.journals.tracks = {node: Track(**track) for node, track in text["tracks"].items()}
    rebuilder.gaps = [
        Gap(int(new_index[node]), start, end) for node, start, end in text["gaps"] if stays[node]
    ]
    rebuilder.pending, rebuilder.done_until = _renumbered(stored["pending"], new_index), text["done_until"]
    state.timeline, state.walked = [Point(*point) for point in text["timeline"]], text["walked"]
    if (marks.mode == "q-acks") != (settings.learn == "q-acks"):
        # Histories from reports and from journals don't mix.
        state.marks.checkin_id, state.marks.report_id = marks.checkin_id, marks.report_id
        return state
    for name, array in _by_node(state).items():
        if name in stored:
            array[new_index[stays]] = stored[name][stays]
    old = History(len(new_index), stored["times"], stored["sizes"], stored["sightings"])
    sizes = old.count_per_event(stays[old.sightings["node"]])
    state.history = History(len(index), old.times, sizes, _renumbered(old.sightings, new_index))
    state.pending_reports = _renumbered(stored["pending_reports"], new_index)
    state.bands.price, state.chatter.events = text["price"], text["chatter_events"]
    if marks.mode != settings.learn:
        marks.mode, marks.events_at_lesson = settings.learn, 0
    state.marks = marks
    if text["trial"] and tuple(text["ids"]) == site.nodes.ids:
        plan_id, before, before_since, since = text["trial"]
        state.trial = Trial(plan_id, plan_from_text(before), before_since, since)
    return state
