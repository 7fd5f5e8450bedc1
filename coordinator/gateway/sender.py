"""What goes out on one connection: new alarms and ACKs at once, everything else as the broker takes it."""

import logging
import time
from collections import OrderedDict, deque
from collections.abc import Callable
from functools import partial
from itertools import count

from hushnet.coordinator.core.hooks import worth_logging
from hushnet.coordinator.core.wire import Publish
from hushnet.coordinator.gateway.connection import Connection

log = logging.getLogger(__name__)

WINDOW = 16  # Messages that can wait and are on their way: the most that an alarm finds ahead of it.
# In a storm the broker's PUBACKs queue behind the reports, and there are only so many packet ids.
ALARM_WINDOW = 30_000
MAX_WAITING_ALARMS = 100_000  # Beyond this the connection goes, and they come again from the database.
MAX_EXTRAS = 20_000  # Of add-ons' messages that nothing later replaces.
# A broker's PUBACK says only that the alarm is in its memory. This outlasts the shipped Mosquitto's
# autosave_interval, and the time it takes to notice that a broker has gone.
SETTLE_S = 30.0


class Sender:
    """`published` gets an alarm's id once the broker has held it for a while. If the connection is lost
    before that, the alarm still counts as unpublished, and goes out again on the next.
    """

    def __init__(self, connection: Connection, published: Callable[[str], None]) -> None:
        self._connection, self._published = connection, published
        self._waiting: OrderedDict[str | int, Publish] = OrderedDict()
        self._extras: OrderedDict[str | int, Publish] = OrderedDict()
        self._alarms: deque[Publish] = deque()
        self._alarms_on_their_way = 0
        self._numbers = count()
        self._on_their_way = self._refused = 0
        self._confirmed: deque[tuple[float, str]] = deque()

    def send(self, message: Publish) -> None:
        if message.can_wait:
            self._queue(self._waiting, message)
        elif message.alarm is None:
            self._connection.publish(message)
        elif len(self._alarms) < MAX_WAITING_ALARMS:
            self._alarms.append(message)
            self._pump_alarms()
        else:
            self._connection.abort()

    def send_extra(self, message: Publish) -> None:
        """An add-on's message, which goes after all of the coordinator's own."""
        if not message.topic or "+" in message.topic or "#" in message.topic:
            raise ValueError(f"can't publish to {message.topic!r}")
        if message.retain or len(self._extras) < MAX_EXTRAS:
            return self._queue(self._extras, message)
        self._refused += 1
        if worth_logging(self._refused):
            log.warning("the broker is too slow: dropped a message on %r", message.topic)

    def settle(self, after_s: float = SETTLE_S) -> None:
        while self._confirmed and self._confirmed[0][0] <= time.monotonic() - after_s:
            self._published(self._confirmed.popleft()[1])

    def _queue(self, lane: OrderedDict[str | int, Publish], message: Publish) -> None:
        # A retained message replaces the one that still waits for its topic.
        lane[message.topic if message.retain else next(self._numbers)] = message
        self._pump()

    def _pump_alarms(self) -> None:
        while self._alarms and self._alarms_on_their_way < ALARM_WINDOW:
            message = self._alarms.popleft()
            self._alarms_on_their_way += 1
            self._connection.publish(message, partial(self._alarm_arrived, message.alarm))

    def _alarm_arrived(self, alarm: str | None) -> None:
        self._alarms_on_their_way -= 1
        self._confirm(alarm)
        self._pump_alarms()

    def _pump(self) -> None:
        while self._on_their_way < WINDOW and (lane := self._waiting or self._extras):
            _, message = lane.popitem(last=False)
            self._on_their_way += 1
            # Only QoS 1 says when to send the next.
            self._connection.publish(message._replace(qos=1), partial(self._arrived, message.alarm))

    def _arrived(self, alarm: str | None) -> None:
        self._on_their_way -= 1
        self._confirm(alarm)
        self._pump()

    def _confirm(self, alarm: str | None) -> None:
        if alarm is not None:
            self._confirmed.append((time.monotonic(), alarm))
