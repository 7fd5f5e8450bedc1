"""The operator's side of a gateway: the page, its JSON API, and the integrations."""

import logging
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.gateway.runtime import Gateway
from hushnet.coordinator.integrations.home_assistant import home_assistant
from hushnet.coordinator.web.server import Page, serve_page

__all__ = ["Page", "operator_side"]

log = logging.getLogger(__name__)


@asynccontextmanager
async def operator_side(gateway: Gateway) -> AsyncIterator[Page | None]:
    """Gives None without a page. Alarms matter more, so a page that can't be served is only logged."""
    async with AsyncExitStack() as stack:
        page = None
        if gateway.settings.web:
            try:
                page = await stack.enter_async_context(serve_page(gateway))
            except (InputError, OSError) as error:
                log.error("running without the page: %s", error)
        await stack.enter_async_context(home_assistant(gateway))
        yield page
