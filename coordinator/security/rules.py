"""What each role may read and write, stated once and then put in the words of either broker."""

import base64
import hashlib
import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field

from hushnet.protocol import topics
from hushnet.protocol.messages import Ack, CheckIn, Config, Report

DISCOVERY = "homeassistant/#"
DISCOVERY_STATUS = "homeassistant/status"

# What mosquitto_passwd uses. The passwords are random, so more rounds would only slow each wake.
HASH_ROUNDS = 101
SALT_BYTES = 12


@dataclass(frozen=True)
class Rights:
    read: tuple[str, ...]
    write: tuple[str, ...]


@dataclass(frozen=True)
class Account:
    username: str
    password: str = field(repr=False)
    rights: Rights


def node_rights(site: str, node: str) -> Rights:
    return Rights(
        read=tuple(topics.node_topic(site, node, kind.TOPIC) for kind in (Ack, Config)),
        write=tuple(topics.node_topic(site, node, kind.TOPIC) for kind in (Report, CheckIn)),
    )


def role_rights(site: str, role: str) -> Rights:
    """Only the coordinator writes configs, so plans change through it alone."""
    everything, alarm, status, walk = (
        topics.site_topic(site, leaf) for leaf in ("#", "alarm", "status", "walk")
    )
    states = topics.every_node_topic(site, "state")
    return {
        "coordinator": Rights(read=(everything, DISCOVERY), write=(everything, DISCOVERY)),
        "operator": Rights(read=(everything,), write=(walk,)),
        "listener": Rights(read=(alarm, status, states, DISCOVERY), write=(DISCOVERY_STATUS,)),
    }[role]


def mosquitto_passwords(accounts: Iterable[Account]) -> str:
    lines = []
    for account in accounts:
        salt = secrets.token_bytes(SALT_BYTES)
        digest = hashlib.pbkdf2_hmac("sha512", account.password.encode(), salt, HASH_ROUNDS)
        salt_text, digest_text = (base64.b64encode(part).decode() for part in (salt, digest))
        lines.append(f"{account.username}:$7${HASH_ROUNDS}${salt_text}${digest_text}\n")
    return "".join(lines)


def mosquitto_acl(accounts: Iterable[Account]) -> str:
    lines = []
    for account in accounts:
        lines.append(f"user {account.username}\n")
        lines += [f"topic read {topic}\n" for topic in account.rights.read]
        lines += [f"topic write {topic}\n" for topic in account.rights.write]
    return "".join(lines)


def _subjects(filters: Iterable[str]) -> list[str]:
    """MQTT's `a/#` also matches `a`, so NATS subscribes to both and must be allowed both."""
    subjects = [topic.replace("/", ".").replace("+", "*").replace("#", ">") for topic in filters]
    return subjects + [subject.removesuffix(".>") for subject in subjects if subject.endswith(".>")]


def nats_users(accounts: Iterable[Account]) -> list[object]:
    return [
        {
            "user": account.username,
            "password": account.password,
            "allowed_connection_types": ["MQTT"],
            "permissions": {
                "publish": {"allow": _subjects(account.rights.write)},
                "subscribe": {"allow": _subjects(account.rights.read)},
            },
        }
        for account in accounts
    ]
