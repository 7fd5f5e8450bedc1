"""What a node decides. It does no I/O: readings, messages and the time come in, messages go out."""

from hushnet.node.backoff import Backoff
from hushnet.node.detector import STARTED, Detector
from hushnet.node.journal import Entry, Journal, age_ms
from hushnet.node.outbox import Outbox, Pending
from hushnet.protocol.codec import ProtocolError
from hushnet.protocol.journal import SENT
from hushnet.protocol.messages import SENSOR_FAULT, Ack, CheckIn, Config, Report, decode
from hushnet.protocol.readings import LARGEST, single

UNCONFIGURED_CHECKIN_S = 300  # Short, since a check-in is also how a sleeping node gets its first config.


class Node:
    """Times are milliseconds since the power-on that `boot` names; they never wrap or go back.

    Call `sense` with each reading and `receive` with each payload. When `due_ms()` has come, send what
    `outgoing` returns. Until then the radio can stay off.
    """

    def __init__(
        self,
        boot: int,
        floor: "float | None" = None,
        hysteresis: float = 0.0,
        holdoff_ms: int = 1000,
        outbox_size: int = 16,
        journal_size: int = 64,
    ) -> None:
        self.boot = boot
        self.seq = 0
        self.config: Config | None = None
        self.floor = self.own_floor = -LARGEST if floor is None else single(floor)
        self.threshold: float | None = self.floor
        self.battery_mv: int | None = None
        self.faults = 0
        self.detector = Detector(hysteresis, holdoff_ms)
        self.event = Entry(0, 0, 0.0)
        self.outbox = Outbox(outbox_size)
        self.journal = Journal(journal_size)
        self.backoff = Backoff(boot)
        self.checkin_due_ms = 0
        self.checkin_tries = 0
        self.checkin_seq = 0  # Of the check-in that awaits its ACK; 0 if none does.
        self.checkin_dropped = 0
        self.page_last_seq = 0

    def sense(self, reading: "float | None", now_ms: int) -> bool:
        """Take one sample: None if nothing is heard, NaN from a broken sensor. True if it queued a report."""
        if reading is None:
            self.detector.quiet(now_ms)
            return False
        reading = single(reading)
        if reading != reading:
            self.flag(SENSOR_FAULT, now_ms)
            self.detector.quiet(now_ms)
            return False
        event, threshold = self.event, self.threshold
        change = self.detector.update(reading, self.floor, threshold if event.flags else None, now_ms)
        if not change:
            return False
        if change == STARTED:
            self.seq += 1
            event = self.event = Entry(self.seq, now_ms, reading)
            self.journal.add(event)
        elif reading > event.peak:
            event.peak = reading
            if not event.flags:
                event.at_ms = now_ms
            self.journal.update(event)
        if event.flags or threshold is None or reading < threshold:
            return False
        event.flags = SENT
        event.at_ms = now_ms
        self.journal.update(event)
        wait_ms = self.config.slot * self.config.slot_ms if self.config else 0
        self.outbox.add(Pending(self.boot, event.seq, now_ms, reading, now_ms + wait_ms))
        return True

    def flag(self, fault: int, now_ms: int) -> None:
        """Tell the coordinator of a new fault at once. Whoever sees it end calls `unflag`."""
        if not self.faults & fault:
            self.faults |= fault
            self._check_in_afresh(now_ms)

    def unflag(self, fault: int, now_ms: int) -> None:
        """Does nothing while a check-in is owed, so that a passing fault is still reported."""
        if self.checkin_due_ms > now_ms and not self.checkin_tries:
            self.faults &= ~fault

    def link_up(self, now_ms: int) -> None:
        """A link has just opened: whatever is backing off goes now, and so does news of an overflow."""
        for report in self.outbox.reports:
            if report.tries:
                report.due_ms = now_ms
        if self.checkin_tries or self.outbox.dropped > self.outbox.dropped_told:
            self._check_in_afresh(now_ms)

    def configure(self, config: Config, now_ms: int) -> None:
        """The retained config is the truth, so any that differs is taken, whatever its version."""
        if config == self.config:
            return
        self.config = config
        self.floor = self.own_floor if config.floor is None else config.floor
        self.threshold = config.threshold
        self._check_in_afresh(now_ms)

    def receive(self, payload: bytes, now_ms: int) -> bool:
        """Take an ACK or a config. Anything else changes nothing and returns False."""
        try:
            message = decode(payload)
        except ProtocolError:
            return False
        if isinstance(message, Config):
            self.configure(message, now_ms)
        elif not isinstance(message, Ack):
            return False
        elif self.checkin_seq and message.seq == self.checkin_seq and message.boot == self.boot:
            self._checked_in(now_ms)
        else:
            report = self.outbox.take(message.boot, message.seq)
            if report and report.tries == 1 and report.boot == self.boot:
                self.journal.mark_acknowledged(report.seq)
        return True

    def due_ms(self) -> int:
        """When there is next something to send."""
        due_ms = self.checkin_due_ms
        for report in self.outbox.reports:
            due_ms = min(due_ms, report.due_ms)
        return due_ms

    def outgoing(self, now_ms: int) -> "list[Report | CheckIn]":
        """What to send now, reports first. Each counts as tried, and comes again unless acknowledged."""
        version = self.config.version if self.config else 0
        messages: list[Report | CheckIn] = []
        for report in self.outbox.reports:
            if report.due_ms <= now_ms:
                age = None if report.at_ms is None else age_ms(report.at_ms, now_ms)
                messages.append(Report(report.boot, report.seq, age, report.reading, report.tries, version))
                report.tries += 1
                report.due_ms = now_ms + self.backoff.wait_ms(report.tries)
        if self.checkin_due_ms <= now_ms:
            messages.append(self._check_in(version, now_ms))
        return messages

    def _check_in(self, version: int, now_ms: int) -> CheckIn:
        page, self.page_last_seq, backlog_ms = self.journal.page(self._first_open_seq(now_ms), now_ms)
        self.seq += 1
        self.checkin_seq = self.seq
        self.checkin_dropped = self.outbox.dropped
        self.checkin_tries += 1
        self.checkin_due_ms = now_ms + self.backoff.wait_ms(self.checkin_tries)
        return CheckIn(
            self.boot,
            self.seq,
            now_ms,
            version,
            self.battery_mv,
            self.faults,
            self.outbox.dropped,
            self.journal.dropped,
            backlog_ms,
            page,
        )

    def _checked_in(self, now_ms: int) -> None:
        self.journal.forget_through(self.page_last_seq)
        self.outbox.dropped_told = self.checkin_dropped
        self._check_in_afresh(now_ms)
        if not self.journal.has_before(self._first_open_seq(now_ms)):
            period_ms = 1000 * (self.config.checkin_s if self.config else UNCONFIGURED_CHECKIN_S)
            # A little early and never late, so that nodes powered on together drift apart.
            self.checkin_due_ms += period_ms - self.backoff.below(period_ms // 32)

    def _check_in_afresh(self, now_ms: int) -> None:
        """A check-in in flight no longer counts: it doesn't carry what has just changed."""
        self.checkin_due_ms = now_ms
        self.checkin_tries = self.checkin_seq = 0

    def _first_open_seq(self, now_ms: int) -> int:
        """Entries from here on can still change: the event goes on, or its first try has no outcome yet."""
        seq = self.event.seq if self.detector.in_event(now_ms) else self.seq + 1
        for report in self.outbox.reports:
            if report.tries < 2 and report.boot == self.boot:
                seq = min(seq, report.seq)
        return seq
