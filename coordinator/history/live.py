"""The state of a running gateway, in pieces short enough for the loop that also raises alarms."""

import asyncio
from collections import Counter
from collections.abc import AsyncIterator
from dataclasses import asdict

from hushnet.coordinator.core.alarms import iso_time
from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.history.reader import Json
from hushnet.coordinator.history.views import API_VERSION, SiteState, plan_view
from hushnet.coordinator.learning.timeline import Point
from hushnet.coordinator.planning.scoring import share_interval

SLICE_NODES = 100  # About a millisecond of work.
SLICE_PAUSE_S = 0.001  # An alarm takes several turns of the loop, and so gets them all between two slices.
RECENT_EVENTS = 2000  # Enough to tell a loss of 1 % from one of 2 %.
STEADY_EVENTS = 500
FEWEST_CHART_POINTS, MOST_CHART_POINTS = 12, 200


async def in_slices(count: int) -> AsyncIterator[range]:
    """The indices below `count`, with a pause before each slice."""
    for start in range(0, count, SLICE_NODES):
        await asyncio.sleep(SLICE_PAUSE_S)
        yield range(start, min(start + SLICE_NODES, count))


def live_state(gateway: Gateway) -> SiteState:
    coordinator, pilot = gateway.coordinator, gateway.pilot
    members, current = coordinator.roster.members, coordinator.current
    planned = current.plan.thresholds.tolist() if current else [None] * len(members)
    return SiteState(gateway.settings, coordinator.site.nodes, members, pilot.pins, pilot.chattering, planned)


def merged(points: list[Point]) -> Json:
    """Several stretches as one, each weighted by its events."""
    events = sum(point.events for point in points)
    figures = ("loss", "tx_per_event", "equal_loss", "equal_tx_per_event")
    means = {
        name: sum(getattr(point, name) * point.events for point in points) / max(events, 1)
        for name in figures
    }
    interval = share_interval(min(means["loss"], 1.0), events)
    return {"time": iso_time(points[-1].at), "events": events, **means, "loss_interval": interval}


def chart_points(timeline: list[Point]) -> list[Json]:
    """One lost event in a stretch of three would be a spike of 33 %, so short stretches are joined."""
    total = sum(point.events for point in timeline)
    least = max(total / MOST_CHART_POINTS, min(total / FEWEST_CHART_POINTS, STEADY_EVENTS), 1)
    groups: list[list[Point]] = []
    events = least
    for point in timeline:
        if events >= least and total >= least / 2:  # Else too few are left to stand alone.
            groups.append([])
            events = 0
        if point.events:
            groups[-1].append(point)
        events, total = events + point.events, total - point.events
    return [merged(group) for group in groups]


def recent_figures(timeline: list[Point]) -> Json | None:
    start, events = len(timeline), 0
    while start and events < RECENT_EVENTS:
        start -= 1
        events += timeline[start].events
    return merged(timeline[start:]) if events else None


def troubles(gateway: Gateway) -> list[str]:
    """Why the gateway can't do its job now. Dead nodes are the site's trouble, not the gateway's."""
    found = []
    if not gateway.service.connected:
        found.append("the broker is out of reach, so no alarm can arrive")
    if error := gateway.coordinator.store_error:
        found.append(f"the database can't be written, so no report is acknowledged ({error})")
    if gateway.piloting.done():
        found.append("planning and healing have stopped")
    return found


async def live_status(gateway: Gateway) -> Json:
    coordinator, pilot, settings = gateway.coordinator, gateway.pilot, gateway.settings
    state, plan, totals = live_state(gateway), plan_view(coordinator.current), Counter[str]()
    async for indices in in_slices(len(state.members)):
        totals.update(state.totals(indices))
    return {
        "version": API_VERSION,
        "site": settings.name,
        "running": True,
        "time": iso_time(gateway.service.clock()),
        "troubles": troubles(gateway),
        "nodes": dict(totals),
        "plan": plan,
        "learning": {"method": settings.learn, "frozen": pilot.frozen},
        "max_loss": settings.max_loss,
        "measured": recent_figures(pilot.timeline),
        "counters": asdict(coordinator.counters),
    }
