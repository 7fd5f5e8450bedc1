"""Topic names. Everything of one site lives under `hushnet/<site>/`."""

_PLAIN = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_"


def escape(name: str) -> str:
    """Make a user's name one topic level: any other byte than a letter, digit, - or _ becomes ~XX.

    MQTT gives meaning to / + # $, and NATS also to . * > and the space.
    """
    return "".join(chr(byte) if chr(byte) in _PLAIN else "~%02X" % byte for byte in name.encode())


def site_topic(site: str, leaf: str) -> str:
    return "hushnet/" + escape(site) + "/" + leaf


def node_topic(site: str, node: str, leaf: str) -> str:
    """`leaf` is the TOPIC of a message class."""
    return site_topic(site, "node/" + escape(node) + "/" + leaf)


def every_node_topic(site: str, leaf: str) -> str:
    return site_topic(site, "node/+/" + leaf)


def client_id(site: str, node: str) -> str:
    """Two clients with one id evict each other, so the id holds the site too."""
    return "hushnet:" + escape(site) + ":" + escape(node)
