"""The coordinator of one site, without a network or a clock."""

import logging
from collections.abc import Callable
from dataclasses import dataclass

from hushnet.coordinator.core.alarms import alarm_id, make_alarm
from hushnet.coordinator.core.grouping import Grouper
from hushnet.coordinator.core.hooks import Hooks
from hushnet.coordinator.core.rollout import Rollout
from hushnet.coordinator.core.roster import Roster
from hushnet.coordinator.core.wire import Publish, decode, encode
from hushnet.coordinator.errors import StoreError
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.settings.gateway import GatewaySettings
from hushnet.coordinator.store.database import Store
from hushnet.coordinator.store.rows import AlarmRow, Batch, CheckInRow, PlanRow, ReportRow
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
        self._batch = Batch()
        self._batched: set[tuple[str, int, int]] = set()
        self._acks: list[Publish] = []
        self._repeats: list[AlarmRow] = []
        self._handlers: dict[str, list[Callable[[bytes, float], object]]] = {}
        self._hooks = Hooks()
        self.new_alarms: list[AlarmRow] = []
        """Those that the last `flush` raised for the first time."""

    def listen(self, topic: str, handler: Callable[[bytes, float], object]) -> None:
        """Have `handler(payload, now)` called for a topic without wildcards."""
        if topic not in self._handlers:
            self.subscriptions.append(topic)
        self._handlers.setdefault(topic, []).append(handler)

    def _topics(self, leaf: str) -> list[str]:
        return [topics.node_topic(self.settings.name, node, leaf) for node in self.site.nodes.ids]

    def connected(self, now: float) -> None:
        """The broker may have lost its retained configs, and alarms may not have reached it."""
        self.roster.listening_since = now
        self.rollout.unsent.update(index for index, member in enumerate(self.roster.members) if member.config)
        self._repeats = self.store.unpublished_alarms()

    def disconnected(self) -> None:
        self.roster.listening_since = None

    def apply(self, plan: Plan, reason: str, now: float) -> None:
        """Record a plan for the site's nodes, in their order, and start rolling it out."""
        if plan.ids != self.site.nodes.ids:
            raise ValueError("the plan's nodes are not the site's")
        self.current = PlanRow(self.current.id + 1 if self.current else 1, now, reason, plan)
        self._batch.plans.append(self.current)
        self.rollout.start(plan, now)
        log.info("plan %d: %s", self.current.id, reason)

    def remember(self, key: str, value: bytes) -> None:
        """Keep a value for `Store.recall`. It is written together with any plan applied beside it."""
        self._batch.memory[key] = value

    def published(self, alarm: str) -> None:
        self._batch.published.append(alarm)

    def tick(self, now: float) -> None:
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
            self._report(index, message, now)
        elif isinstance(message, CheckIn) and kind is CheckIn:
            self._check_in(index, message, payload, now)
        else:
            return self._drop("malformed", topic, f"a {message.TOPIC} message")
        self.roster.heard(index, now)
        self._acks.append(Publish(self._ack_topics[index], encode(Ack(message.boot, message.seq))))

    def _drop(self, counter: str, topic: str, cause: str) -> None:
        count = getattr(self.counters, counter) + 1
        setattr(self.counters, counter, count)
        if count.bit_count() == 1:  # The 1st, 2nd, 4th and so on: a flood can't fill the log.
            log.warning("dropped a message on %.200r: %s (%s: %d so far)", topic, cause, counter, count)

    def _report(self, index: int, message: Report, now: float) -> None:
        self.rollout.echoed(index, message.config_version, now)
        key = (self.site.nodes.ids[index], message.boot, message.seq)
        if key in self._batched or self.store.has_report(*key):
            self.counters.duplicates += 1
            return
        self._batched.add(key)
        own_alarm = alarm_id(*key)
        at = None if message.age_ms is None else now - message.age_ms / 1000
        alarm = own_alarm if at is None else self._grouper.assign(index, at, message.reading, own_alarm)
        row = ReportRow(*key, at, now, message.reading, message.retries, message.config_version, alarm)
        self._batch.reports.append(row)
        if alarm == own_alarm:
            self._batch.alarms.append(make_alarm(self.settings.name, self.site.nodes, index, row))

    def _check_in(self, index: int, message: CheckIn, payload: bytes, now: float) -> None:
        member = self.roster.members[index]
        if message.dropped_reports > member.dropped_reports:
            log.warning(
                "node %r has dropped %d reports from its full outbox", member.id, message.dropped_reports
            )
        if message.faults & ~member.faults:
            log.warning("node %r reports a fault (bits %#x)", member.id, message.faults)
        self.roster.checked_in(index, message)
        if not self.rollout.echoed(index, message.config_version, now):
            self.rollout.contradicted(index, now)
        self._batch.checkins.append(CheckInRow(member.id, now, payload))

    def flush(self) -> list[Publish]:
        """If the write fails, alarms still go out, but no ACK does: the nodes keep their reports."""
        batch, acks, members = self._batch, self._acks, self.roster.members
        alarms = [
            Publish(self._alarm_topic, row.payload, 1, alarm=row.id) for row in self._repeats + batch.alarms
        ]
        self._batch, self._batched, self._acks, self._repeats = Batch(), set(), [], []
        self.new_alarms = batch.alarms
        batch.nodes = {members[index].id: members[index].to_text() for index in self.roster.changed}
        try:
            if batch:
                self.store.write(batch)
        except StoreError as error:
            self._write_failed(batch, error)
            return alarms
        self.roster.changed.clear()
        self.counters.reports += len(batch.reports)
        self.counters.alarms += len(batch.alarms)
        self.counters.checkins += len(batch.checkins)
        return alarms + self._configs() + acks

    def _configs(self) -> list[Publish]:
        configs = [
            Publish(self._config_topics[index], encode(config), 1, retain=True)
            for index in sorted(self.rollout.unsent)
            if (config := self.roster.members[index].config)
        ]
        self.rollout.unsent.clear()
        self.counters.configs += len(configs)
        return configs

    def _write_failed(self, batch: Batch, error: StoreError) -> None:
        # Nodes send their part again; nobody would repeat ours.
        self._batch = Batch(plans=batch.plans, memory=batch.memory)
        self._grouper.forget()
        self.counters.store_errors += 1
        if self.counters.store_errors.bit_count() == 1:
            log.error("%s; acknowledging nothing until it can be written", error)
