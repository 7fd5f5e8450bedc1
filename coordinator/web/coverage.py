"""What the nodes cover as they stand: the dead left out, and new thresholds counted once they are sure."""

import asyncio
import logging
import math
import time
from contextlib import suppress
from functools import partial

import numpy as np

from hushnet.coordinator.gateway.jobs import run_apart
from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.history.reader import Json
from hushnet.coordinator.history.survey import survey
from hushnet.coordinator.history.views import finite
from hushnet.coordinator.model.arrays import Floats
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.web.replies import to_json
from hushnet.protocol.messages import SENSOR_FAULT

log = logging.getLogger(__name__)

REST_FACTOR = 3  # During a rollout the answer keeps changing; an open page then takes a quarter of a core.
RETRY_S = 60.0


def sure_thresholds(gateway: Gateway) -> Floats:
    """The highest threshold that each node may hold now; NaN where it can't be counted on to report."""
    highest = [
        member.highest if member.state == "alive" and not member.faults & SENSOR_FAULT else math.inf
        for member in gateway.coordinator.roster.members
    ]
    thresholds = np.maximum(highest, gateway.coordinator.site.floors)
    return np.where(thresholds == math.inf, np.nan, thresholds)


def ranges_m(site: Site, thresholds: Floats) -> list[float | None]:
    """A recording says who hears whom, but not how far."""
    if site.recorded is not None:
        return [None] * len(thresholds)
    return [finite(value) for value in site.range_m(thresholds).round(3).tolist()]


class Coverage:
    """Surveys the site in another process, and only while someone asks."""

    def __init__(self, gateway: Gateway) -> None:
        self._gateway = gateway
        self._result: Json = {"expected": None, "blind_spots": [], "lost_at": []}
        self._made_for: tuple[bytes, int] | None = None
        self._not_before = -math.inf
        self._task: asyncio.Task[None] | None = None

    def latest(self) -> bytes:
        """Answers at once, as JSON, and starts a new survey if the last is out of date."""
        site, thresholds = self._gateway.pilot.known_site, sure_thresholds(self._gateway)
        current = self._gateway.coordinator.current
        key = (thresholds.tobytes(), current.id if current else 0)
        stale = key != self._made_for
        if stale and current and time.monotonic() >= self._not_before:
            self._not_before = math.inf
            plan = Plan(site.nodes.ids, thresholds, current.plan.slots)
            self._task = asyncio.create_task(self._refresh(site, plan, key))
        return to_json({**self._result, "stale": stale}).encode()

    async def _refresh(self, site: Site, plan: Plan, key: tuple[bytes, int]) -> None:
        began = time.monotonic()
        try:
            self._result = await run_apart(partial(survey, site, plan, self._gateway.settings.seed))
        except Exception as error:
            log.error("working out the coverage failed and will be tried again: %s", error)
            self._not_before = time.monotonic() + RETRY_S
        else:
            self._made_for = key
            self._not_before = time.monotonic() + REST_FACTOR * (time.monotonic() - began)

    async def close(self) -> None:
        if self._task is not None:
            self._task.cancel()
            with suppress(asyncio.CancelledError):
                await self._task
