"""Has the broker hold back a flood that comes faster than the gateway can even read it.

The coordinator's limiter deals with any slower flood, and picks out the node's real alarms. But all nodes
share one connection to the gateway, and once that is full, everyone's alarms queue behind the flood.
"""

import logging
import time
from collections import Counter
from collections.abc import Sequence

from hushnet.coordinator.core.hooks import worth_logging
from hushnet.coordinator.gateway.connection import Connection
from hushnet.protocol import topics
from hushnet.protocol.messages import CheckIn, Report

log = logging.getLogger(__name__)

FLOOD_MESSAGES = 500  # On one topic while we are behind: thirty times what a working node has queued.
MUTE_S = 10.0
MOST_PAUSES = 6
MAX_COUNTED_TOPICS = 250_000


class Floodgate:
    """For one connection. MQTT can't leave one topic out of a wildcard, so at the first flood the wildcard
    gives way to a subscription for each node.
    """

    def __init__(self, connection: Connection, site: str, nodes: Sequence[str]) -> None:
        self._connection, self._site, self._nodes = connection, site, nodes
        self._counts: Counter[str] = Counter()
        self._wildcards = {kind.TOPIC for kind in (Report, CheckIn)}
        self._singles: set[str] = set()
        self._muted: dict[str, float] = {}
        self._floods: Counter[str] = Counter()

    def admits(self, topic: str) -> bool:
        """False for what the broker had already queued when the topic was muted."""
        if topic in self._muted:
            return False
        if not self._connection.behind or len(self._counts) > MAX_COUNTED_TOPICS:
            self._counts.clear()
        else:
            self._counts[topic] += 1
            if self._counts[topic] >= FLOOD_MESSAGES:
                self._mute(topic)
        return True

    def _mute(self, topic: str) -> None:
        del self._counts[topic]
        self._floods[topic] += 1
        if worth_logging(self._floods[topic]):
            log.warning("%.200r is flooded; ignoring it for %g s", topic, self._pause_s(topic))
        leaf = topic.rpartition("/")[2]
        if leaf in self._wildcards:
            self._wildcards.remove(leaf)
            singles = [topics.node_topic(self._site, node, leaf) for node in self._nodes]
            self._singles.update(singles)
            self._connection.subscribe([single for single in singles if single != topic])
            self._connection.unsubscribe(topics.every_node_topic(self._site, leaf))
        else:
            self._connection.unsubscribe(topic)
        self._muted[topic] = time.monotonic()

    def tick(self) -> None:
        """Listen again to those whose time is up."""
        node_prefix = topics.site_topic(self._site, "node/")
        for topic, since in list(self._muted.items()):
            if time.monotonic() >= since + self._pause_s(topic):
                del self._muted[topic]
                if topic in self._singles or not topic.startswith(node_prefix):
                    self._connection.subscribe([topic])

    def _pause_s(self, topic: str) -> float:
        """It grows, since each time we listen again the flood delays the others."""
        return MUTE_S * min(self._floods[topic], MOST_PAUSES)
