"""Gets a plan onto the nodes without opening a gap in coverage."""

import math

from hushnet.coordinator.core.roster import Roster
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.signal import MODEL_FLOOR
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings.gateway import GatewaySettings
from hushnet.protocol.messages import Config
from hushnet.protocol.readings import single

# A check-in this soon after a push may just have crossed it.
CROSSING_S = 10.0
# A clock that is wrong by a century must leave room to count on in 32 bits.
LATEST_CLOCK_VERSION = 4_000_000_000


def _level(config: Config) -> float:
    return math.inf if config.threshold is None else config.threshold


class Rollout:
    """Nodes wake at different times. So on a reliable channel, thresholds that fall are pushed first, and
    those that rise wait until every such node has confirmed. On a slotted channel the overlap would itself
    lose events, so all go at once.

    `unsent` holds the nodes whose config is to be published.
    """

    def __init__(self, site: Site, settings: GatewaySettings, roster: Roster) -> None:
        self._site, self._settings, self._roster = site, settings, roster
        self._version = max((member.config.version for member in roster.members if member.config), default=0)
        self._held: dict[int, Config] = {}
        self.waiting_for: set[int] = set()
        self.unsent: set[int] = set()

    @property
    def complete(self) -> bool:
        members = self._roster.members
        return not self._held and all(member.confirmed or member.state == "dead" for member in members)

    def start(self, plan: Plan, now: float) -> None:
        # Counting from the clock keeps versions fresh even if the database was lost.
        self._version = max(self._version + 1, min(int(now), LATEST_CLOCK_VERSION))
        self._held, self.waiting_for = {}, set()
        for index, member in enumerate(self._roster.members):
            config = self._config(plan, index)
            old = member.config
            if old is None or old.items()[3:] != config.items()[3:]:
                if old is not None and _level(config) > _level(old):
                    self._held[index] = config
                else:
                    self._push(index, config, now)
            if (
                self._site.channel == "reliable"
                and member.highest > _level(config)
                and member.state != "dead"
            ):
                self.waiting_for.add(index)
        self._release(now)

    def echoed(self, index: int, version: int, now: float) -> bool:
        """Note the version a node says it holds. True if that is the one we last pushed."""
        member = self._roster.members[index]
        if member.config is None or version != member.config.version:
            return False
        if not member.confirmed:
            member.confirmed = True
            member.highest, member.checkin_s = _level(member.config), member.config.checkin_s
            self._roster.changed.add(index)
            self.waiting_for.discard(index)
            self._release(now)
        return True

    def contradicted(self, index: int, now: float) -> None:
        """A check-in shows another config than ours: the node or the broker has lost it."""
        member = self._roster.members[index]
        if member.config is not None and (member.confirmed or now - member.pushed_at > CROSSING_S):
            if member.confirmed:
                member.highest = math.inf
            self._push(index, member.config, now)

    def _config(self, plan: Plan, index: int) -> Config:
        floor, threshold = float(self._site.floors[index]), float(plan.thresholds[index])
        # The model's default is in no sensor's unit: a board that took it would sit in one endless event.
        is_given = math.isfinite(floor) and floor != MODEL_FLOOR
        return Config(
            self._version,
            None if math.isnan(threshold) else single(max(threshold, floor)),
            single(floor) if is_given else None,
            int(plan.slots[index]) if self._site.channel == "slotted" else 0,
            self._settings.slot_ms,
            self._settings.checkin_s,
        )

    def _push(self, index: int, config: Config, now: float) -> None:
        member = self._roster.members[index]
        member.config, member.confirmed, member.pushed_at = config, False, now
        member.highest = max(member.highest, _level(config))
        member.checkin_s = max(member.checkin_s, config.checkin_s)
        self._roster.changed.add(index)
        self.unsent.add(index)

    def _release(self, now: float) -> None:
        if not self.waiting_for:
            for index, config in self._held.items():
                self._push(index, config, now)
            self._held = {}
