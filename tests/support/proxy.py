"""A TCP relay on loopback that can cut, stall and split the connections it carries."""

import asyncio
import socket
from contextlib import suppress


class Proxy:
    def __init__(self, target_port):
        self._target_port = target_port
        self._writers, self._tasks = set(), set()
        self._flowing = {"up": asyncio.Event(), "down": asyncio.Event()}
        self.resume()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._carry, "127.0.0.1", 0)
        self.port = self._server.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.resume()
        self.cut()
        await asyncio.gather(*self._tasks)

    def cut(self):
        for writer in self._writers:
            writer.transport.abort()

    def stall(self, *directions):
        """Hold what goes "up" to the target or comes "down" from it."""
        for direction in directions or self._flowing:
            self._flowing[direction].clear()

    def split(self, piece_bytes):
        self._piece_bytes = piece_bytes

    def resume(self):
        self._piece_bytes = 65536
        for flowing in self._flowing.values():
            flowing.set()

    async def _carry(self, reader, writer):
        writers = {writer}
        self._tasks.add(asyncio.current_task())
        with suppress(OSError):
            far_reader, far_writer = await asyncio.open_connection("127.0.0.1", self._target_port)
            writers.add(far_writer)
            if self._server.is_serving():
                self._writers |= writers
                await asyncio.gather(
                    self._pump(reader, far_writer, "up"), self._pump(far_reader, writer, "down")
                )
        self._writers -= writers
        self._tasks.discard(asyncio.current_task())
        for each in writers:
            each.close()

    async def _pump(self, reader, writer, direction):
        with suppress(OSError):
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := await reader.read(self._piece_bytes):
                await self._flowing[direction].wait()
                writer.write(data)
                await writer.drain()
                await asyncio.sleep(0)
        writer.close()
