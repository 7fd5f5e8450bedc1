"""Tells systemd that the gateway is up and that its loop still turns, so a hung one is restarted."""

import asyncio
import os
import socket
from contextlib import suppress

HEARTBEAT_S = 5.0  # Well within the unit's WatchdogSec.


async def keep_systemd_informed() -> None:
    """Until cancelled. Returns at once where no service manager asks for it."""
    path = os.environ.get("NOTIFY_SOCKET")
    if not path:
        return
    address = "\0" + path[1:] if path.startswith("@") else path
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
        channel.setblocking(False)
        while True:
            with suppress(OSError):
                channel.sendto(b"READY=1\nWATCHDOG=1", address)
            await asyncio.sleep(HEARTBEAT_S)
