"""Where a plan loses events. Slow, so a gateway runs it in another process."""

import numpy as np

from hushnet.coordinator.history.reader import Json
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.scoring import play

EVENTS = 100_000
SHOWN_LOST = 1000


def survey(site: Site, plan: Plan, seed: int) -> Json:
    rng = np.random.default_rng([seed, *b"survey"])
    table = site.recorded or site.draw_events(EVENTS, rng, at_least=plan.thresholds)
    outcome = play(table, plan, site.channel)
    lost = rng.permutation(np.flatnonzero(outcome.delivered == 0))[:SHOWN_LOST]
    lost_at = [] if table.positions is None else table.positions[lost].round(2).tolist()
    return {"expected": outcome.score().as_dict(), "blind_spots": [], "lost_at": lost_at}
