"""The routes that change nothing."""

import asyncio
import json
from collections import deque
from collections.abc import Callable

import shapely
from aiohttp import web

from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.history.live import chart_points, in_slices, live_state, live_status, troubles
from hushnet.coordinator.history.reader import LAST_ROW, Json, Reader, reading
from hushnet.coordinator.history.views import finite
from hushnet.coordinator.integrations import metrics
from hushnet.coordinator.store.rows import AlarmRow
from hushnet.coordinator.web.access import Access
from hushnet.coordinator.web.coverage import Coverage, ranges_m, sure_thresholds
from hushnet.coordinator.web.floor_plan import Picture
from hushnet.coordinator.web.replies import large_reply, reply, to_json

PAGE_ROWS, MOST_ROWS = 50, 500


def _whole(request: web.Request, name: str, default: int, most: int) -> int:
    text = request.query.get(name, str(default))
    if not (text.isascii() and text.isdigit() and len(text) <= len(str(most)) and 1 <= int(text) <= most):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number from 1 to {most}")
    return int(text)


class Reads:
    def __init__(
        self, gateway: Gateway, access: Access, run: str, picture: Picture | None, coverage: Coverage
    ) -> None:
        self._gateway, self._access, self._run = gateway, access, run
        self._picture, self._coverage = picture, coverage
        # However many ask at once, the loop gets one slice of work per turn and the threads one query.
        self._slicing, self._querying = asyncio.Lock(), asyncio.Lock()
        self._unstored: deque[AlarmRow] = deque(maxlen=PAGE_ROWS)
        gateway.service.on_alarm.append(self._alarmed)

    def _alarmed(self, alarm: AlarmRow) -> None:
        """An alarm goes out even when the disk is full, and the page must show it too."""
        if self._gateway.coordinator.store_error is None:
            self._unstored.clear()  # Their nodes got no ACK, so they report them again.
        elif all(alarm.id != earlier.id for earlier in self._unstored):
            self._unstored.appendleft(alarm)

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/health", self.health),
            web.get("/metrics", self.metrics),
            web.get("/api/v1/status", self.status),
            web.get("/api/v1/site", self.site),
            web.get("/api/v1/floor-plan", self.floor_plan),
            web.get("/api/v1/nodes", self.nodes),
            web.get("/api/v1/coverage", self.coverage),
            web.get("/api/v1/timeline", self.timeline),
            web.get("/api/v1/alarms", self.alarms),
            web.get("/api/v1/plans", self.plans),
        ]

    async def health(self, _request: web.Request) -> web.Response:
        found = troubles(self._gateway)
        return reply({"healthy": not found, "troubles": found}, 503 if found else 200)

    async def metrics(self, request: web.Request) -> web.Response:
        async with self._slicing:
            body = await metrics.exposition(self._gateway)
        return await large_reply(request, body, metrics.CONTENT_TYPE)

    async def status(self, request: web.Request) -> web.Response:
        async with self._slicing:
            status = await live_status(self._gateway)
        return reply({**status, "run": self._run, "may_change": self._access.has_token(request)})

    async def site(self, _request: web.Request) -> web.Response:
        site, settings = self._gateway.coordinator.site, self._gateway.settings
        rings = shapely.get_rings(shapely.get_parts(site.area.shape))
        picture = {"bounds": settings.floor_plan_bounds or site.area.bounds} if self._picture else None
        return reply(
            {
                "name": settings.name,
                "channel": site.channel,
                "slots": site.slots,
                "recorded": site.recorded is not None,
                "checkin_s": settings.checkin_s,
                "bounds": site.area.bounds,
                "outline": [shapely.get_coordinates(ring).tolist() for ring in rings],
                "floor_plan": picture,
            }
        )

    async def floor_plan(self, _request: web.Request) -> web.Response:
        if self._picture is None:
            raise web.HTTPNotFound(text="this site has no floor plan")
        # An SVG can hold scripts. Opened by itself it must not run them with the page's rights.
        headers = {"Content-Security-Policy": "default-src 'none'; sandbox"}
        return web.Response(body=self._picture.data, content_type=self._picture.content_type, headers=headers)

    async def nodes(self, request: web.Request) -> web.Response:
        parts = []
        async with self._slicing:
            state, site = live_state(self._gateway), self._gateway.pilot.known_site
            floors, reach = site.floors.tolist(), ranges_m(site, sure_thresholds(self._gateway))
            async for indices in in_slices(len(state.members)):
                nodes = [state.node(i) | {"floor": finite(floors[i]), "range_m": reach[i]} for i in indices]
                parts.append(to_json(nodes)[1:-1])
        return await large_reply(request, f'{{"nodes":[{",".join(parts)}]}}'.encode(), "application/json")

    async def coverage(self, request: web.Request) -> web.Response:
        return await large_reply(request, self._coverage.latest(), "application/json")

    async def timeline(self, _request: web.Request) -> web.Response:
        return reply({"points": chart_points(self._gateway.pilot.timeline)})

    async def alarms(self, request: web.Request) -> web.Response:
        alarms = await self._page(request, Reader.latest_alarms)
        if self._unstored and "before" not in request.query:
            stored = {alarm["id"] for alarm in alarms}
            held = [
                {"number": None, **json.loads(row.payload)} for row in self._unstored if row.id not in stored
            ]
            alarms = (held + alarms)[: _whole(request, "limit", PAGE_ROWS, MOST_ROWS)]
        return reply({"alarms": alarms})

    async def plans(self, request: web.Request) -> web.Response:
        return reply({"plans": await self._page(request, Reader.latest_plans)})

    async def _page(
        self, request: web.Request, query: Callable[[Reader, int, int], list[Json]]
    ) -> list[Json]:
        limit = _whole(request, "limit", PAGE_ROWS, MOST_ROWS)
        before = _whole(request, "before", LAST_ROW, LAST_ROW)

        def fetch() -> list[Json]:
            with reading(self._gateway.settings.data_dir) as reader:
                return query(reader, limit, before)

        async with self._querying:
            return await asyncio.to_thread(fetch)
