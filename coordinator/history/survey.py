"""Where a plan loses events. Slow, so a gateway runs it in another process."""

import numpy as np

from hushnet.coordinator.history.reader import Json
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.coverage import coverage

SHOWN_LOST = 1000


def survey(site: Site, plan: Plan, seed: int) -> Json:
    found = coverage(site, plan, seed)
    lost_at, positions = np.empty((0, 2)), found.reports.positions
    if positions is not None:
        lost_at = positions[(found.outcome.delivered == 0) & np.isfinite(positions).all(axis=1)]
    return {
        "expected": found.outcome.score().as_dict(),
        "blind_spots": found.weak_points()["blind_spots"],
        "lost_at": np.random.default_rng(seed).permutation(lost_at)[:SHOWN_LOST].round(2).tolist(),
    }
