"""The coordinator of one site, without a network or a clock."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from hushnet.coordinator.core.alarms import alarm_id, make_alarm
from hushnet.coordinator.core.grouping import Grouper
from hushnet.coordinator.core.hooks import Hooks, worth_logging
from hushnet.coordinator.core.limiter import Limiter
from hushnet.coordinator.core.rollout import Rollout
from hushnet.coordinator.core.roster import Roster
from hushnet.coordinator.core.unsaved import Unsaved
from hushnet.coordinator.core.wire import Publish, decode, encode
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings.gateway import GatewaySettings
from hushnet.coordinator.store.database import Store
from hushnet.coordinator.store.rows import AlarmRow, CheckInRow, PlanRow, ReportRow
from hushnet.protocol import topics
from hushnet.protocol.codec import MAX_BYTES, ProtocolError
from hushnet.protocol.messages import Ack, CheckIn, Config, Report

log = logging.getLogger(__name__)


@dataclass
class Counters:
    """Since the coordinator started."""

    reports: int = 0
    duplicates: int = 0
    alarms: int = 0
    checkins: int = 0
    configs: int = 0
    malformed: int = 0
    oversized: int = 0
    unknown_node: int = 0
    store_errors: int = 0
    limited: int = 0
    """Messages beyond a node's allowance. They get no ACK, so the node sends them again."""
    dropped_reports: int = 0
    """Reports that nodes say they lost to a full outbox."""


class Coordinator:
    """Every method but `flush` only takes note. `flush` writes the notes to disk in one transaction and
    returns what to publish, so nothing is acknowledged before it is safe. `now` is in Unix seconds.
    """

    def __init__(self, site: Site, settings: GatewaySettings, store: Store) -> None:
        self.site, self.settings, self.store = site, settings, store
        self.counters = Counters()
        self.roster = Roster(site.nodes.ids, store.nodes(), settings.missed_checkins)
        self.rollout = Rollout(site, settings, self.roster)
        self.current: PlanRow | None = next(iter(store.plans(limit=1)), None)
        self.subscriptions = [
            topics.every_node_topic(settings.name, kind.TOPIC) for kind in (Report, CheckIn)
        ]
        self._senders = {
            topic: (index, kind)
            for kind in (Report, CheckIn)
            for index, topic in enumerate(self._topics(kind.TOPIC))
        }
        self._ack_topics, self._config_topics = self._topics(Ack.TOPIC), self._topics(Config.TOPIC)
        self._alarm_topic = topics.site_topic(settings.name, "alarm")
        self._grouper = Grouper(site, settings)
        self._limiter = Limiter(settings.node_messages_per_s)
        self._unsaved = Unsaved(store, self.roster)
        self._acks: list[Publish] = []
        self._raised: list[AlarmRow] = []
        self._restoring: list[Publish] = []
        self._handlers: dict[str, list[Callable[[bytes, float], object]]] = {}
        self._hooks = Hooks()
        self.new_alarms: list[AlarmRow] = []
        """Those that the last `flush` raised for the first time."""

    @property
    def store_error(self) -> str | None:
        """Why the database can't be written, while it can't."""
        return self._unsaved.error

    def listen(self, topic: str, handler: Callable[[bytes, float], object]) -> None:
        """Have `handler(payload, now)` called for a topic without wildcards."""
        if topic not in self._handlers:
            self.subscriptions.append(topic)
        self._handlers.setdefault(topic, []).append(handler)

    def _topics(self, leaf: str) -> list[str]:
        return [topics.node_topic(self.settings.name, node, leaf) for node in self.site.nodes.ids]

    def connected(self, now: float) -> None:
        """The broker may have lost its retained configs, and alarms may not have reached it."""
        self.roster.listen_from(now)
        self.rollout.unsent.update(index for index, member in enumerate(self.roster.members) if member.config)
        self._restoring = [
            Publish(self._alarm_topic, row.payload, 1, alarm=row.id, can_wait=True)
            for row in self._unsaved.unpublished_alarms()
        ]
        for node in self.roster.removed:
            topic = topics.node_topic(self.settings.name, node, Config.TOPIC)
            self._restoring.append(Publish(topic, b"", 1, retain=True, can_wait=True))

    def disconnected(self) -> None:
        self.roster.listening_since = None

    def clock_stepped(self, by_s: float) -> None:
        """The clock was set. That is no silence of the nodes, and no new event is one seen before."""
        self.roster.shift(by_s)
        self._grouper.forget()

    def apply(self, plan: Plan, reason: str, now: float) -> None:
        """Record a plan for the site's nodes, in their order, and start rolling it out."""
        if plan.ids != self.site.nodes.ids:
            raise ValueError("the plan's nodes are not the site's")
        self.current = PlanRow(self.current.id + 1 if self.current else 1, now, reason, plan)
        self._unsaved.batch.plans.append(self.current)
        self.rollout.start(plan, now)
        log.info("plan %d: %s", self.current.id, reason)

    def remember(self, key: str, value: bytes) -> None:
        """Keep a value for `Store.recall`. It is written together with any plan applied beside it."""
        self._unsaved.batch.memory[key] = value

    def published(self, alarm: str) -> None:
        self._unsaved.batch.published.append(alarm)

    def tick(self, now: float) -> None:
        self._unsaved.resting = False
        for member in self.roster.declare_dead(now):
            log.warning("node %r is dead: it missed %d check-ins", member.id, self.settings.missed_checkins)

    def receive(self, topic: str, payload: bytes, now: float) -> None:
        if topic in self._handlers:
            return self._hooks.call(f"the handler of {topic}", self._handlers[topic], payload, now)
        if topic not in self._senders:
            return self._drop("unknown_node", topic, "not a node of this site")
        if len(payload) > MAX_BYTES:
            return self._drop("oversized", topic, f"{len(payload)} bytes")
        index, kind = self._senders[topic]
        try:
            message = decode(payload)
        except ProtocolError as error:
            return self._drop("malformed", topic, str(error))
        if isinstance(message, Report) and kind is Report:
            admitted = self._report(index, message, now)
        elif isinstance(message, CheckIn) and kind is CheckIn:
            admitted = self._check_in(index, message, payload, now)
        else:
            return self._drop("malformed", topic, f"a {message.TOPIC} message")
        self.roster.heard(index, now)
        if not admitted:
            return self._drop("limited", topic, "the node sends more than node_messages_per_s")
        self._acks.append(Publish(self._ack_topics[index], encode(Ack(message.boot, message.seq))))

    def _drop(self, counter: str, topic: str, cause: str) -> None:
        count = getattr(self.counters, counter) + 1
        setattr(self.counters, counter, count)
        if worth_logging(count):
            log.warning("dropped a message on %.200r: %s (%s: %d so far)", topic, cause, counter, count)

    def _report(self, index: int, message: Report, now: float) -> bool:
        """Repeats have an allowance of their own, so that a node stuck on one can still raise the next."""
        key = (self.site.nodes.ids[index], message.boot, message.seq)
        is_repeat = self._unsaved.knows_report(key)
        if not self._limiter.admits((index, "repeat" if is_repeat else Report.TOPIC), now):
            return False
        self.rollout.echoed(index, message.config_version, now)
        if is_repeat:
            self.counters.duplicates += 1
            return True
        own_alarm = alarm_id(*key)
        at = None if message.age_ms is None else now - message.age_ms / 1000
        alarm = own_alarm if at is None else self._grouper.assign(index, at, message.reading, own_alarm)
        row = ReportRow(*key, at, now, message.reading, message.retries, message.config_version, alarm)
        self._unsaved.add_report(row)
        if alarm == own_alarm:
            self._raised.append(make_alarm(self.settings.name, self.site.nodes, index, row))
            self._unsaved.batch.alarms.append(self._raised[-1])
        return True

    def _check_in(self, index: int, message: CheckIn, payload: bytes, now: float) -> bool:
        if not self._limiter.admits((index, CheckIn.TOPIC), now):
            return False
        self.counters.dropped_reports += self.roster.checked_in(index, message, now)
        if not self.rollout.echoed(index, message.config_version, now):
            self.rollout.contradicted(index, now)
        self._unsaved.batch.checkins.append(CheckInRow(self.site.nodes.ids[index], now, payload))
        return True

    def flush(self) -> list[Publish]:
        """If the write fails, alarms still go out, but no ACK does: the nodes keep their reports."""
        restoring, acks, self.new_alarms = self._restoring, self._acks, self._raised
        self._restoring, self._acks, self._raised = [], [], []
        alarms = [Publish(self._alarm_topic, row.payload, 1, alarm=row.id) for row in self.new_alarms]
        self.counters.alarms += len(alarms)
        if self._write():
            return alarms + restoring + self._configs() + acks
        if self._unsaved.shed():
            self._grouper.forget()
        # A plan that a restart would forget stays here, but the stored one may be restored.
        return alarms + restoring + ([] if self._unsaved.batch.plans else self._configs())

    def _write(self) -> bool:
        if self._unsaved.resting:
            return False
        written = self._unsaved.write()
        if written is None:
            self.counters.store_errors += 1
            return False
        self.counters.reports += len(written.reports)
        self.counters.checkins += len(written.checkins)
        return True

    def _configs(self) -> list[Publish]:
        configs = [
            Publish(self._config_topics[index], encode(config), 1, retain=True, can_wait=True)
            for index in sorted(self.rollout.unsent)
            if (config := self.roster.members[index].config)
        ]
        self.rollout.unsent.clear()
        self.counters.configs += len(configs)
        return configs
