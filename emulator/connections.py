"""One real MQTT connection for each emulated node."""

import asyncio
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from hushnet.coordinator.core.wire import Publish, decode
from hushnet.coordinator.errors import BrokerError
from hushnet.coordinator.gateway.address import Address
from hushnet.coordinator.gateway.connection import Connection
from hushnet.emulator.addresses import node_topics
from hushnet.emulator.radio import Frame
from hushnet.protocol import topics
from hushnet.protocol.codec import ProtocolError
from hushnet.protocol.messages import Ack, Config, encode

CONNECTING_AT_ONCE = 32  # Keeps within a broker's listen backlog.
SPARE_FILES = 256

Deliver = Callable[[int, bytes, tuple[int, int] | None], object]
"""Takes a node's index, a payload for it, and the boot id and number if that is an ACK."""


def allow_open_files(count: int) -> None:
    """Call it before starting an embedded broker, which inherits the limit."""
    if sys.platform != "win32":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = count + SPARE_FILES
        if soft != resource.RLIM_INFINITY and soft < wanted:
            if hard != resource.RLIM_INFINITY and hard < wanted:
                raise BrokerError(f"{count} live nodes need {wanted} open files, but `ulimit -Hn` is {hard}")
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


class NodeConnections:
    """`address` is one for all nodes, or one each where they have logins of their own."""

    def __init__(
        self, address: Address | Sequence[Address], site_name: str, ids: Sequence[str], deliver: Deliver
    ) -> None:
        self._addresses = [address] * len(ids) if isinstance(address, Address) else address
        self._deliver = deliver
        self._client_ids = [topics.client_id(site_name, node) for node in ids]
        self.topics = node_topics(site_name, ids)
        self._connections: dict[int, Connection] = {}

    async def __aenter__(self) -> "NodeConnections":
        try:
            await self.connect()
        except BaseException:
            await self.__aexit__()
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await asyncio.gather(*(connection.close() for connection in self._connections.values()))

    def lost(self) -> list[int]:
        held = self._connections
        return [index for index in range(len(self.topics)) if index not in held or held[index].lost.is_set()]

    async def connect(self) -> None:
        """Connect the nodes that aren't."""
        waiting = self.lost()

        async def work() -> None:
            while waiting:
                index = waiting.pop()
                own = self.topics[index]
                connection = Connection(
                    self._addresses[index], self._client_ids[index], partial(self._received, index)
                )
                await connection.open([own[Ack.TOPIC], own[Config.TOPIC]])
                self._connections[index] = connection

        try:
            async with asyncio.TaskGroup() as group:
                for _ in range(CONNECTING_AT_ONCE):
                    group.create_task(work())
        except* BrokerError as errors:
            raise errors.exceptions[0] from None

    async def hang_up(self, nodes: Sequence[int]) -> None:
        await asyncio.gather(*(self._connections[index].close() for index in nodes))

    def send(self, frames: Sequence[Frame]) -> None:
        for index, message in frames:
            self._connections[index].publish(Publish(self.topics[index][message.TOPIC], encode(message)))

    def _received(self, index: int, _topic: str, payload: bytes) -> None:
        answers = None
        with suppress(ProtocolError):
            if isinstance(ack := decode(payload), Ack):
                answers = (ack.boot, ack.seq)
        self._deliver(index, payload, answers)
