"""Asks the gateway that serves a data folder for its status."""

import asyncio
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path

import aiohttp

from hushnet.coordinator.history.reader import Json
from hushnet.coordinator.web.access import read_token
from hushnet.coordinator.web.locator import RUN_HEADER, Location, locate

TIMEOUT_S = 10.0


async def _ask(folder: Path, location: Location, alarms: int) -> Json | None:
    async with aiohttp.ClientSession(timeout=aiohttp.ClientTimeout(TIMEOUT_S)) as session:
        # The token goes only to a server that shows it is this folder's, and only if it asks.
        async with session.get(location.url + "health", allow_redirects=False) as probe:
            if probe.headers.get(RUN_HEADER) != location.run:
                return None
            if probe.status == HTTPStatus.UNAUTHORIZED:
                session.headers["Authorization"] = f"Bearer {read_token(folder)}"

        async def get(path: str) -> Json:
            url = f"{location.url}api/v1/{path}"
            async with session.get(url, allow_redirects=False, raise_for_status=True) as response:
                return dict(await response.json())

        status = await get("status")
        del status["may_change"], status["run"]
        nodes, latest = await get("nodes"), await get(f"alarms?limit={alarms}")
        for node in nodes[
            "nodes"
        ]:  # These take the site's model, which a stopped gateway's status goes without.
            del node["floor"], node["range_m"]
        return {**status, "page": location.url, "node_list": nodes["nodes"], **latest}


def ask_gateway(folder: Path, alarms: int) -> Json | None:
    """The API's status with the `page`, its `node_list` and the latest `alarms`; None without an answer."""
    if location := locate(folder):
        with suppress(aiohttp.ClientError, TimeoutError):
            return asyncio.run(_ask(folder, location, alarms))
    return None
