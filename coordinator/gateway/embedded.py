"""The embedded broker: a NATS server that never outlives us."""

import asyncio
import json
import logging
import os
import re
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway import guard
from hushnet.coordinator.gateway.address import Address, parse_url

log = logging.getLogger(__name__)

RESTART_S = 1.0
LOOPBACK = "127.0.0.1"
START_TIMEOUT_S = 30.0
LOGIN_TIMEOUT_S = 20  # NATS allows 2 s for a handshake, which a board on weak Wi-Fi can miss.


@dataclass(frozen=True)
class Protection:
    """TLS and logins, without which the broker can't be told to leave loopback."""

    bind: str
    certificate: Path
    key: Path
    users: Sequence[object] = field(repr=False)


def _find_server() -> str:
    """Beside our interpreter first: an environment need not be activated."""
    user_scripts = sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))
    folders = [sysconfig.get_path("scripts"), user_scripts, os.environ.get("PATH", "")]
    server = shutil.which("nats-server", path=os.pathsep.join(folders))
    if server is None:
        raise BrokerError("no embedded broker on this machine (nats-server is missing); give a broker URL")
    return server


def _write_config(mqtt: Mapping[str, object], users: Sequence[object]) -> Path:
    # The folder is throwaway, since the coordinator restores retained configs whenever it connects.
    folder = Path(tempfile.mkdtemp(prefix="hushnet-broker-"))
    config: dict[str, object] = {
        "server_name": "hushnet",
        "listen": f"{LOOPBACK}:-1",  # NATS's own port can't be turned off, and defaults to every interface.
        "jetstream": {"store_dir": str(folder)},
        "mqtt": mqtt,
    }
    if users:
        config["authorization"] = {"users": users, "timeout": LOGIN_TIMEOUT_S}
    path = folder / "nats.conf"
    path.write_text(json.dumps(config, indent=1, ensure_ascii=False), encoding="utf-8")
    return path


def _listener(port: int, protection: Protection | None) -> dict[str, object]:
    if protection is None:
        return {"host": LOOPBACK, "port": port or -1}
    tls = {
        "cert_file": str(protection.certificate.resolve()),
        "key_file": str(protection.key.resolve()),
        "timeout": LOGIN_TIMEOUT_S,
    }
    return {"host": protection.bind, "port": port or -1, "tls": tls}


async def _await_port(output: asyncio.StreamReader) -> int:
    port, line = 0, ""
    async for raw in output:
        line = raw.decode(errors="replace").strip()
        if listening := re.search(r"Listening for MQTT clients on \w+://.*:(\d+)", line):
            port = int(listening[1])
        elif "Server is ready" in line and port:
            return port
    raise BrokerError(f"the embedded broker did not start: {line.split('[FTL] ')[-1]}")


class _Server:
    def __init__(self, port: int, protection: Protection | None) -> None:
        self.port, self._protection = port, protection
        self._process: asyncio.subprocess.Process | None = None

    async def start(self) -> None:
        program, users = _find_server(), self._protection.users if self._protection else ()
        config = _write_config(_listener(self.port, self._protection), users)
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-I", "-S", guard.__file__, config.parent, program, "-c", config),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            stderr=asyncio.subprocess.STDOUT,
            start_new_session=True,  # Ctrl-C goes to us alone, so that we can say goodbye through the broker.
        )
        assert self._process.stdout is not None
        self._output = self._process.stdout
        try:
            self.port = await asyncio.wait_for(_await_port(self._output), START_TIMEOUT_S)
        except TimeoutError:
            raise BrokerError(f"the embedded broker did not start in {START_TIMEOUT_S:g} s") from None

    async def stop(self) -> None:
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.close()
            await self._process.communicate()

    async def keep_running(self) -> None:
        """Nobody else would start it again, and the gateway would wait for it for ever."""
        while True:
            while await self._output.read(65536):
                pass
            log.error("the embedded broker has stopped; starting it again")
            await self.stop()
            await asyncio.sleep(RESTART_S)
            try:
                await self.start()
            except (BrokerError, OSError) as error:
                log.error("%s", error)
                await self.stop()


@asynccontextmanager
async def embedded_broker(port: int = 0, protection: Protection | None = None) -> AsyncIterator[Address]:
    """Port 0 takes a free one."""
    server = _Server(port, protection)
    try:
        await server.start()
        keeping = asyncio.create_task(server.keep_running())
        try:
            yield Address(LOOPBACK, server.port)
        finally:
            keeping.cancel()
            await asyncio.wait([keeping])
    finally:
        await server.stop()


@asynccontextmanager
async def open_broker(url: str | None, embedded_port: int = 0) -> AsyncIterator[Address]:
    """The broker at `url`, or without one an embedded broker."""
    if url is not None:
        yield parse_url(url)
    else:
        async with embedded_broker(embedded_port) as address:
            yield address
