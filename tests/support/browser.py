"""Headless Chromium, driven by Playwright."""

from contextlib import asynccontextmanager

from playwright.async_api import async_playwright, expect

from support.brokers import PATIENCE_S
from support.tools import require

DESKTOP = {"viewport": {"width": 1360, "height": 900}}
PHONE = {"viewport": {"width": 375, "height": 740}, "is_mobile": True, "has_touch": True}
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    # No name is looked up, so the browser reaches only loopback. Names under .test play other machines.
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
]


@asynccontextmanager
async def browser_tab(url, device=DESKTOP):
    """A script error, or anything that the content security policy blocks, fails the test."""
    program = require("chromium")
    expect.set_options(timeout=1000 * PATIENCE_S)
    faults = []
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program, args=FLAGS)
        try:
            tab = await browser.new_page(**device)
            tab.set_default_timeout(1000 * PATIENCE_S)
            tab.on("pageerror", lambda error: faults.append(error.stack or str(error)))
            tab.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
            await tab.goto(url)
            yield tab
        finally:
            await browser.close()
            assert not faults, faults
