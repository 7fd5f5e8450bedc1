"""`--learn replan`: runs the planner on what the journals have taught about the site."""

from dataclasses import dataclass, replace

import numpy as np

from hushnet.coordinator.learning.calibration import calibrate
from hushnet.coordinator.learning.healing import plan_within
from hushnet.coordinator.learning.hot_spots import hot_zones
from hushnet.coordinator.learning.situation import Proposal, Situation
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.model.table import EventTable, join_tables
from hushnet.coordinator.planning.planner import PlanResult
from hushnet.coordinator.planning.scoring import score

FITTED_EVENTS_PER_NODE = 50  # The latest ones: enough to fix a gain, few enough to follow change.
LEAST_FITTED_EVENTS = 2000
JUDGED_EVENTS_PER_NODE = 200
LEAST_RECORDED_EVENTS = 100
# The journals overrule the model if they surely show this many times the loss that it predicts.
MODEL_TOLERANCE = 1.25
NOTABLE_CHANGE = 0.1  # In the logarithm of a reading.


@dataclass(frozen=True, eq=False)
class Knowledge:
    site: Site
    source: str
    """In words, for the log."""
    planned: PlanResult | None = None
    """The planner's result for this site, kept until the site, the limits or the costs change."""

    def resembles(self, other: "Knowledge") -> bool:
        mine, theirs = self.site, other.site
        if mine.recorded is not None or theirs.recorded is not None or mine.zones != theirs.zones:
            return False
        changes = [
            np.abs(np.log(mine.sensors.gains / theirs.sensors.gains)).max(),
            abs(mine.shadowing - theirs.shadowing),
            # At the floor, a reading's logarithm is about ten times as far off as eta is.
            10 * abs(mine.signal.eta / theirs.signal.eta - 1),
        ]
        return np.array_equal(mine.nodes.xy, theirs.nodes.xy) and bool(max(changes) < NOTABLE_CHANGE)


def _latest(table: EventTable) -> EventTable:
    count = max(LEAST_FITTED_EVENTS, FITTED_EVENTS_PER_NODE * table.node_count)
    return table.take(np.arange(max(0, len(table) - count), len(table)))


def _as_recording(site: Site, table: EventTable) -> Knowledge:
    """The site's own recording stands in until the journals are as long."""
    earlier = site.recorded
    if earlier is not None and len(earlier) > len(table):
        joined = join_tables([earlier.take(np.arange(len(table), len(earlier))), table])
        return Knowledge(replace(site, recorded=joined), f"{len(table)} journal events and the recording")
    return Knowledge(replace(site, recorded=table.above(site.floors)), f"{len(table)} journal events")


def know(site: Site, table: EventTable, rng: np.random.Generator) -> Knowledge:
    """A model has a few numbers per node, so it is learnt from far fewer events than a plan is."""
    latest = _latest(table)
    calibration = calibrate(site, latest) if site.recorded is None else None
    if calibration is not None:
        fitted = replace(calibration.site, zones=hot_zones(site, calibration.places, rng))
        moves = "".join(
            f", {site.nodes.ids[node]} moved to {x:.1f},{y:.1f}"
            for node, (x, y) in zip(calibration.moved, fitted.nodes.xy[calibration.moved], strict=True)
        )
        return Knowledge(fitted, f"the model fitted to {len(latest)} journal events{moves}")
    if site.recorded is not None or len(table) >= LEAST_RECORDED_EVENTS:
        return _as_recording(site, table)
    return Knowledge(site, "the signal model")


def replan(
    situation: Situation, table: EventTable, knowledge: Knowledge
) -> tuple[Proposal | None, Knowledge]:
    """Also returns the knowledge that was used, which is the journals alone if they refute the model."""
    settings, site, latest = situation.settings, knowledge.site, _latest(table)
    result = knowledge.planned or plan_within(
        site, settings, situation.limits, situation.current, situation.costs
    )
    knowledge = replace(knowledge, planned=result)
    if site.recorded is None:
        surely_lost = score(latest, result.plan, site.channel).loss_interval[0]
        refuted = surely_lost > MODEL_TOLERANCE * max(result.score.loss, settings.max_loss)
        if refuted and len(table) >= LEAST_RECORDED_EVENTS:
            return replan(situation, table, _as_recording(situation.site, table))
        lowest = np.fmin(result.plan.thresholds, situation.current.thresholds)
        count = max(20_000, JUDGED_EVENTS_PER_NODE * table.node_count)
        outcome = situation.compare(site.draw_events(count, situation.rng, at_least=lowest), result.plan)
    else:
        # The plan was fitted to these events, so its loss is the planner's cross-validated one.
        outcome = replace(situation.compare(site.recorded, result.plan), new_loss=result.score.loss)
    if result.feasible:  # The planner has checked that on far more events.
        outcome = replace(outcome, new_loss=min(outcome.new_loss, result.score.loss))
    if not (outcome.is_gain(settings) and situation.compare(latest, result.plan).within_budget(settings)):
        return None, knowledge
    sparing = "" if situation.costs is None else ", sparing weak batteries"
    return Proposal(result.plan, f"replanned on {knowledge.source}{sparing}: {outcome}"), knowledge
