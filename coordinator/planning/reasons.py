"""Says in the user's terms why a plan misses its target."""

import math

import numpy as np

from hushnet.coordinator.planning.aim import Aim
from hushnet.coordinator.planning.problem import Problem
from hushnet.coordinator.planning.scoring import Score

_EVENTS_PER_LOSS = 3
"""No loss in n events shows a loss below 3 / n with 95 % confidence, and nothing lower."""


def why_not(survey: Problem, aim: Aim, method: str, result: Score) -> tuple[str, ...]:
    """Empty if the target is met. `survey` has the readings down to the floors."""
    reasons = []
    needed = math.ceil(_EVENTS_PER_LOSS / aim.max_loss) if aim.max_loss else 0
    if result.events < needed:
        reasons.append(
            f"too few events: {result.events} can't show a loss of at most {_percent(aim.max_loss)}, which "
            f"takes {needed} or more"
        )
    if result.shortfall <= aim.max_loss:
        return tuple(reasons)
    events = len(survey.table)
    unheard = int(np.count_nonzero(np.diff(survey.table.starts) < aim.redundancy)) / events
    barred = survey.hopeless / events - unheard
    notable = (result.shortfall - aim.max_loss) / 4
    if unheard > max(notable, aim.max_loss / 2):
        who = "no node" if aim.redundancy == 1 else f"fewer than {aim.redundancy} nodes"
        modelled = survey.site.recorded is None
        reasons.append(
            f"out of range: {_percent(unheard)} of the events reach {who} above floor; add or move nodes, "
            f"or check the floors{', --area and the signal model (--signal, --eta)' if modelled else ''}"
        )
    if barred > notable:
        reasons.append(
            f"pins and the cap on a node's share put {_percent(barred)} of the events out of reach"
        )
    explained = result.shortfall - unheard - barred <= notable
    if survey.site.channel == "slotted" and not explained:
        reasons.append(
            f"too few slots: with {survey.site.slots}, ranges that close the gaps collide "
            f"({_percent(result.collided)} collided, {_percent(result.missed)} missed); raise --slots"
        )
    if method != "anneal" and not explained:
        reasons.append(f"method {method} stops at {_percent(result.shortfall)}; anneal may do better")
    elif survey.site.recorded is not None and not explained and survey.site.channel == "reliable":
        reasons.append(
            f"too few events: plans from part of the {events} recorded events fail on "
            f"{_percent(result.shortfall)} of the rest; record more, or allow more loss"
        )
    if not reasons:
        reasons.append(
            f"{_percent(result.shortfall)} of fresh events fall short: the target is at the edge of "
            "what these nodes can cover"
        )
    return tuple(reasons)


def _percent(share: float) -> str:
    return f"{100 * share:.3g} %"
