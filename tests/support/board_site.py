"""Boards at a secured site with the real coordinator."""

import asyncio
from dataclasses import dataclass, replace

import numpy as np

from hushnet.coordinator import random_site
from hushnet.coordinator.gateway.runtime import open_gateway
from hushnet.protocol.journal import unpack_page
from hushnet.protocol.messages import decode
from support.board import WIRING, Board
from support.secure import secure_site
from support.sites import plan_of

# Counts samples, not time, so that a slow machine changes nothing. Every other sample is an event.
SENSOR = """
count = 0
def read():
    global count
    count += 1
    if count % 2 or count > 2 * {events}:
        return 100
    return 900 if count // 2 % {report_every} else 1500
"""
SAMPLE_MS = 20_000
CHECKIN_S = 2400  # Just before the journal is full.
FAST_NODE_PER_S = 1000  # Its days pass in seconds, which the coordinator would take for a flood.


def site_of(count):
    return replace(random_site(count, 100, 100), floors=np.full(count, WIRING["floor"]))


@dataclass
class Endurance:
    heap_bytes: list[int]
    """In use after a collection, at even steps through the run."""
    starts: int
    console: str
    reports: int
    journalled: int


async def endurance(folder, events, report_every, heap="96k"):
    """One board, never reset, senses `events`, of which one in `report_every` passes its threshold."""
    site = site_of(1)
    (folder / "events.py").write_text(SENSOR.format(events=events, report_every=report_every))
    keys = {"adc_pin": None, "sensor_file": str(folder / "events.py"), "sample_ms": SAMPLE_MS}
    async with (
        secure_site(
            folder, site.nodes.ids, checkin_s=CHECKIN_S, node_messages_per_s=FAST_NODE_PER_S
        ) as secure,
        open_gateway(site, secure.settings, plan_of(site, 1000.0)) as gateway,
    ):
        with Board(folder / "board", heap=heap).install(
            site.nodes.ids[0], secure.credentials, **keys
        ) as board:
            stop_ms = 2 * events * SAMPLE_MS + 3000 * CHECKIN_S
            await asyncio.to_thread(board.run_until, stop_ms, log_every_naps=events // 20)
        store = gateway.coordinator.store
        pages = [decode(row.payload).page for _, row in store.checkins_after(0)]
        journalled = {entry[0] for page in pages for entry in unpack_page(page)}
        starts, reports = len(board.times("start")), len(store.reports_after(0))
    return Endurance(board.values("heap"), starts, board.console(), reports, len(journalled))
