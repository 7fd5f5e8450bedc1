"""The routes by which the operator changes something, and the preview of a replan."""

from typing import TypeVar

import numpy as np
from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from hushnet.coordinator.control.pilot import Preview
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.history.reader import LAST_ROW, Json
from hushnet.coordinator.history.views import finite, plan_view
from hushnet.coordinator.web.coverage import ranges_m
from hushnet.coordinator.web.replies import large_reply, reply, to_json
from hushnet.protocol.readings import LARGEST


class _Order(BaseModel):
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class _Unpin(_Order):
    node: str  # In the body and not the path, where an id such as ".." would not survive a browser.


class _Pin(_Unpin):
    threshold: float | None = Field(ge=-LARGEST, le=LARGEST)


class _Freeze(_Order):
    frozen: bool


class _RollBack(_Order):
    plan: int = Field(ge=1, le=LAST_ROW)


class _Apply(_Order):
    preview: int


Order = TypeVar("Order", bound=_Order)


async def _order(request: web.Request, form: type[Order]) -> Order:
    try:
        return form.model_validate_json(await request.read())
    except ValidationError as failure:
        error = failure.errors()[0]
        place = ".".join(map(str, error["loc"])) or "the body"
        raise InputError(f"{place}: {error['msg'][:1].lower()}{error['msg'][1:]}") from None


class Orders:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._pilot, self._clock = gateway, gateway.pilot, gateway.service.clock

    def routes(self) -> list[web.RouteDef]:
        return [
            web.post("/api/v1/pin", self.pin),
            web.post("/api/v1/unpin", self.unpin),
            web.post("/api/v1/freeze", self.freeze),
            web.post("/api/v1/rollback", self.roll_back),
            web.post("/api/v1/preview", self.request_preview),
            web.get("/api/v1/preview", self.preview),
            web.post("/api/v1/apply", self.apply),
        ]

    def _done(self) -> web.Response:
        self._gateway.service.flush()
        return reply({"plan": plan_view(self._gateway.coordinator.current), "frozen": self._pilot.frozen})

    async def pin(self, request: web.Request) -> web.Response:
        order = await _order(request, _Pin)
        self._pilot.pin(order.node, order.threshold, self._clock())
        return self._done()

    async def unpin(self, request: web.Request) -> web.Response:
        self._pilot.unpin((await _order(request, _Unpin)).node)
        return self._done()

    async def freeze(self, request: web.Request) -> web.Response:
        self._pilot.freeze((await _order(request, _Freeze)).frozen)
        return self._done()

    async def roll_back(self, request: web.Request) -> web.Response:
        self._pilot.roll_back((await _order(request, _RollBack)).plan, self._clock())
        return self._done()

    async def apply(self, request: web.Request) -> web.Response:
        self._pilot.apply_preview((await _order(request, _Apply)).preview, self._clock())
        return self._done()

    async def request_preview(self, _request: web.Request) -> web.Response:
        self._pilot.request_preview()
        return reply({"state": "computing"}, 202)

    async def preview(self, request: web.Request) -> web.Response:
        pilot = self._pilot
        if pilot.previewing:
            return reply({"state": "computing"})
        if pilot.preview_error is not None:
            return reply({"state": "failed", "error": pilot.preview_error})
        if pilot.preview is None:
            return reply({"state": "none"})
        return await large_reply(request, to_json(self._view(pilot.preview)).encode(), "application/json")

    def _view(self, preview: Preview) -> Json:
        current, result = self._gateway.coordinator.current, preview.result
        pushed = preview.limits.to_push(result.plan, current.plan if current else None)
        changed = np.ones(len(pushed.ids), bool)
        if current is not None:
            same = np.isclose(pushed.thresholds, current.plan.thresholds, rtol=0, atol=0, equal_nan=True)
            changed = ~same | (pushed.slots != current.plan.slots)
        return {
            "state": "ready" if preview.replaces == (current.id if current else 0) else "stale",
            "id": preview.id,
            "feasible": bool(result.feasible),
            "reasons": list(result.reasons),
            "proposed": result.score.as_dict(),
            "current": preview.current and preview.current.as_dict(),
            "equal": result.equal.score.as_dict(),
            "changed": int(changed.sum()),
            "thresholds": [finite(value) for value in pushed.thresholds.tolist()],
            "ranges_m": ranges_m(self._pilot.known_site, preview.limits.in_effect(pushed).thresholds),
        }
