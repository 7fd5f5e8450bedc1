"""What the coordinator knows of each node."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from hushnet.protocol.messages import CheckIn, Config

State = Literal["unseen", "alive", "dead"]

# Covers a Wi-Fi join and a retry or two, and a sleep clock that runs a few percent slow.
GRACE_PERIODS = 0.25


@dataclass
class Member:
    id: str
    state: State = "unseen"
    last_seen: float | None = None
    config: Config | None = None
    """The last one pushed."""
    confirmed: bool = False
    pushed_at: float = 0.0
    highest: float = -math.inf
    """The highest threshold the node may hold: inf on standby, -inf while it reports everything."""
    checkin_s: int = 0
    """The longest check-in period the node may hold."""
    battery_mv: int | None = None
    faults: int = 0
    dropped_reports: int = 0
    """Reports that the node's outbox had to drop, as of its last check-in."""

    def to_text(self) -> str:
        return json.dumps({**vars(self), "config": self.config.items()[2:] if self.config else None})

    @staticmethod
    def from_text(text: str) -> "Member":
        fields = json.loads(text)
        return Member(**{**fields, "config": fields["config"] and Config(*fields["config"])})


class Roster:
    """Members in the order of the site's nodes. `changed` holds those that the store hasn't seen yet."""

    def __init__(self, ids: Iterable[str], stored: Mapping[str, str], missed_checkins: int) -> None:
        self.members = [Member.from_text(stored[node]) if node in stored else Member(node) for node in ids]
        self.missed_checkins = missed_checkins
        self.changed: set[int] = set()
        self.listening_since: float | None = None

    def heard(self, index: int, now: float) -> None:
        member = self.members[index]
        if member.state != "alive":
            self.changed.add(index)
        member.state, member.last_seen = "alive", now

    def checked_in(self, index: int, message: CheckIn) -> None:
        member = self.members[index]
        member.battery_mv, member.faults = message.battery_mv, message.faults
        member.dropped_reports = message.dropped_reports
        self.changed.add(index)

    def declare_dead(self, now: float) -> list[Member]:
        """Only silence while we listened counts: an outage of the gateway kills nobody."""
        if self.listening_since is None:
            return []
        died = []
        periods = self.missed_checkins + GRACE_PERIODS
        for index, member in enumerate(self.members):
            silent_s = now - max(member.last_seen or 0.0, self.listening_since)
            if member.state != "dead" and 0 < periods * member.checkin_s < silent_s:
                member.state = "dead"
                self.changed.add(index)
                died.append(member)
        return died
