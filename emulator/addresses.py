"""The topics of every emulated node, made once."""

from collections.abc import Sequence

from hushnet.protocol import topics
from hushnet.protocol.messages import Ack, CheckIn, Config, Report


def node_topics(site_name: str, ids: Sequence[str]) -> list[dict[str, str]]:
    """For each node, its topic by the TOPIC of a message class."""
    leaves = [kind.TOPIC for kind in (Report, CheckIn, Ack, Config)]
    return [{leaf: topics.node_topic(site_name, node, leaf) for leaf in leaves} for node in ids]
