import asyncio
import os
import signal
import socket
import subprocess
import sys

import pytest

from hushnet.coordinator import BrokerError
from hushnet.coordinator.gateway.embedded import _Server, embedded_broker
from support.brokers import until

OWNER = """
import asyncio
from hushnet.coordinator.gateway.embedded import embedded_broker

async def main():
    async with embedded_broker() as address:
        print(address.port, flush=True)
        await asyncio.sleep(600)

asyncio.run(main())
"""


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def start_owner(folder):
    command = [sys.executable, "-c", OWNER]
    environment = {**os.environ, "TMPDIR": str(folder)}
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment)


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
async def test_the_broker_and_its_folder_end_with_their_owner(ending, tmp_path):
    with start_owner(tmp_path) as owner:
        port = int(owner.stdout.readline())
        was_up = listening(port) and list(tmp_path.iterdir())
        owner.send_signal(ending)
    assert was_up
    await until(lambda: not listening(port) and not list(tmp_path.iterdir()))


async def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(BrokerError, match="already in use"):
        async with embedded_broker(taken.getsockname()[1]):
            pass


async def test_a_broker_that_dies_is_started_again():
    server = _Server(0, None)
    await server.start()
    keeping = asyncio.create_task(server.keep_running())
    try:
        server._process.terminate()
        await until(lambda: not listening(server.port))
        await until(lambda: listening(server.port))
    finally:
        keeping.cancel()
        await asyncio.wait([keeping])
        await server.stop()
