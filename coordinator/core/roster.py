"""What the coordinator knows of each node."""

import json
import logging
import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from hushnet.protocol.messages import FAULT_NAMES, CheckIn, Config

log = logging.getLogger(__name__)

State = Literal["unseen", "alive", "dead"]

# Covers a Wi-Fi join and a retry or two, and a sleep clock that runs a few percent slow.
GRACE_PERIODS = 0.25
SAVE_EVERY_S = 60.0  # A check-in with no news is stored no oftener, as the pages of a journal are.
REMEMBERED_BOOTS = 4  # A check-in that a stalled connection held back can come after the next boot's.


def _fault_words(bits: int) -> str:
    return ", ".join(FAULT_NAMES.get(1 << at, f"fault {1 << at}") for at in range(32) if bits >> at & 1)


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
    """Reports that the node's outbox had to drop, over all its boots."""
    drops_by_boot: dict[str, int] = field(default_factory=dict)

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
        self.removed = sorted(set(stored) - {member.id for member in self.members})
        self.missed_checkins = missed_checkins
        self._saved_at = [-math.inf] * len(self.members)
        self.changed: set[int] = set()
        self.listening_since: float | None = None

    def listen_from(self, now: float) -> None:
        self.listening_since = now
        # A gateway without a battery clock can start in the past.
        for member in self.members:
            member.pushed_at = min(member.pushed_at, now)
            if member.last_seen is not None:
                member.last_seen = min(member.last_seen, now)

    def shift(self, by_s: float) -> None:
        """Move the times taken since we began to listen onto a clock that has just been set."""
        since = self.listening_since
        if since is None:
            return
        self.listening_since = since + by_s

        def moved(at: float) -> float:
            return at + by_s if at >= since else min(at, since + by_s)

        for member in self.members:
            member.pushed_at = moved(member.pushed_at)
            if member.last_seen is not None:
                member.last_seen = moved(member.last_seen)

    def heard(self, index: int, now: float) -> None:
        member = self.members[index]
        if member.state != "alive":
            self.changed.add(index)
        member.state, member.last_seen = "alive", now

    def checked_in(self, index: int, message: CheckIn, now: float) -> int:
        """Returns how many more reports the node has dropped."""
        member = self.members[index]
        if new_faults := message.faults & ~member.faults:
            log.warning("node %r reports: %s", member.id, _fault_words(new_faults))
        is_news = (member.battery_mv, member.faults) != (message.battery_mv, message.faults)
        member.battery_mv, member.faults = message.battery_mv, message.faults
        if is_news or abs(now - self._saved_at[index]) >= SAVE_EVERY_S:
            self._saved_at[index] = now
            self.changed.add(index)
        drops, boot = member.drops_by_boot, str(message.boot)
        more = message.dropped_reports - drops.get(boot, 0)
        if more <= 0:
            return 0
        self.changed.add(index)
        drops[boot] = message.dropped_reports
        if len(drops) > REMEMBERED_BOOTS:
            del drops[next(iter(drops))]
        member.dropped_reports += more
        log.error(
            "node %r lost %d reports to a full outbox (%d in all)", member.id, more, member.dropped_reports
        )
        return more

    def declare_dead(self, now: float) -> list[Member]:
        """Only silence while we listened counts: an outage of the gateway kills nobody."""
        if self.listening_since is None:
            return []
        listened_s = now - self.listening_since
        died = []
        periods = self.missed_checkins + GRACE_PERIODS
        for index, member in enumerate(self.members):
            allowed_s = periods * member.checkin_s
            is_overdue = member.last_seen is None or now - member.last_seen > allowed_s
            if is_overdue and 0 < allowed_s < listened_s and member.state != "dead":
                member.state = "dead"
                self.changed.add(index)
                died.append(member)
        return died
