"""Messages to and from bytes on the gateway, where the `msgpack` library is faster than the board's codec."""

from functools import partial
from typing import NamedTuple

import msgpack

from hushnet.protocol import messages

encode = partial(messages.encode, pack=partial(msgpack.packb, use_single_float=True))
decode = partial(messages.decode, unpack=msgpack.unpackb)


class Publish(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False
    alarm: str | None = None
    """The alarm's id, to be handed to `Coordinator.published` once the broker has the message."""
    can_wait: bool = False
    """It may be one of thousands, which new alarms and ACKs are to overtake."""
