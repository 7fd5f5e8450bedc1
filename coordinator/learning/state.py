"""All that the learner has learnt."""

from dataclasses import dataclass, field

import numpy as np

from hushnet.coordinator.learning.by_acks import Bands
from hushnet.coordinator.learning.chatter import Chatter
from hushnet.coordinator.learning.history import History, Sightings, no_sightings
from hushnet.coordinator.learning.rebuild import Rebuilder
from hushnet.coordinator.learning.timeline import Point
from hushnet.coordinator.learning.trial import Trial
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.qlearning.agents import Agents
from hushnet.coordinator.settings import Settings


@dataclass
class Marks:
    """How far the learner has come."""

    mode: str
    checkin_id: int = 0
    report_id: int = 0
    watched_from: float = 0.0
    stepped_at: float = 0.0
    events: int = 0
    """All that ever entered the history."""
    events_at_lesson: int = 0
    reports_at_lesson: int = 0
    rotated_at: float = 0.0
    limits_at_lesson: str = ""


@dataclass(eq=False)
class State:
    marks: Marks
    rebuilder: Rebuilder
    history: History
    """From reports under `q-acks`, else from journals."""
    agents: Agents
    bands: Bands
    chatter: Chatter
    costs_at_lesson: Floats
    pending_reports: Sightings = field(default_factory=no_sightings)
    walked: list[float] = field(default_factory=list)
    timeline: list[Point] = field(default_factory=list)
    trial: Trial | None = None

    @staticmethod
    def blank(site: Site, settings: Settings) -> "State":
        count = len(site.nodes)
        return State(
            Marks(settings.learn),
            Rebuilder(site, settings),
            History.unsensed(count),
            Agents.at(np.zeros(count, np.int64)),
            Bands.untried(count),
            Chatter(np.zeros(count)),
            np.ones(count),
        )
