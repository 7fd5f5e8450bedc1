"""What a board remembers, and its two stored forms: all of it in RTC memory, the essentials in flash.

Each is a version byte, the records below, and a CRC-32 that starts from the node's identity, so that a
board flashed as another node never sends its predecessor's alarms.
"""

import binascii
import struct

from hushnet.node.compat import const
from hushnet.node.health import Health
from hushnet.node.journal import RECORD_FORMAT, Entry
from hushnet.node.logic import Node
from hushnet.node.outbox import Pending
from hushnet.node.pacing import Pacing
from hushnet.protocol.messages import encode

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

_RTC_VERSION = const(1)
_FLASH_VERSION = const(1)
OUTBOX_SIZE = 16  # With the journal, about as many as the 2,048 bytes of RTC memory hold.
JOURNAL_SIZE = 64

_NONE = const(-1)  # Stands for None among times and counts, which are never negative.
_RTC_HEAD = const("<fBB")  # last reading, config bytes, reports
_RTC_REPORT = const("<IIqfqI")  # boot, seq, at_ms, reading, due_ms, tries
_FLASH_HEAD = const("<IBIBB")  # boot, restarts, dropped reports not yet told, config bytes, reports
_FLASH_REPORT = const("<IIf")  # boot, seq, reading


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data = data
        self.at = 1

    def take(self, layout: str) -> "tuple[Any, ...]":
        self.at += struct.calcsize(layout)
        return struct.unpack_from(layout, self.data, self.at - struct.calcsize(layout))

    def configure(self, node: Node, size: int) -> None:
        self.at += size
        node.receive(self.data[self.at - size : self.at], 0)


class State:
    def __init__(self, identity: str, node: Node, health: Health) -> None:
        self.crc_start = binascii.crc32(identity.encode())
        self.node = node
        self.health = health
        self.pacing = Pacing()
        # The node's time and the board's date at one instant; after a reset only the date has run on.
        self.saved_ms = 0
        self.saved_date_ms = 0

    def _numbers(self) -> "Iterator[tuple[object, str]]":
        node = self.node
        owners = (
            (self, "saved_ms saved_date_ms"),
            (node, "boot seq faults checkin_due_ms checkin_tries"),
            (node.backoff, "state"),
            (node.detector, "started quiet_since_ms eased_since_ms"),
            (node.outbox, "dropped dropped_told"),
            (node.journal, "dropped"),
            (self.health, "changed_ms high_since_ms broken_ms"),
            (self.pacing, "radio_on failures retry_ms new_alarm_ms restarts"),
        )
        for owner, names in owners:
            for name in names.split():
                yield owner, name

    def to_rtc(self) -> bytearray:
        node, config = self.node, self._config()
        reports = node.outbox.reports
        out = bytearray((_RTC_VERSION,))
        out.extend(struct.pack(_RTC_HEAD, self.health.last, len(config), len(reports)) + config)
        for owner, name in self._numbers():
            value = getattr(owner, name)
            out.extend(struct.pack("<q", _NONE if value is None else int(value)))
        for one in reports:
            at_ms = _NONE if one.at_ms is None else one.at_ms
            out.extend(struct.pack(_RTC_REPORT, one.boot, one.seq, at_ms, one.reading, one.due_ms, one.tries))
        out.extend(node.event.record())
        out.extend(node.journal.records)
        return self._seal(out)

    def from_rtc(self, data: bytes) -> bool:
        """Fill a new State. Returns False, and changes nothing, if `data` is not ours and whole."""
        if not self._is_whole(data, _RTC_VERSION):
            return False
        node, reader = self.node, _Reader(data)
        self.health.last, config_bytes, report_count = reader.take(_RTC_HEAD)
        reader.configure(node, config_bytes)
        for owner, name in self._numbers():
            value = reader.take("<q")[0]
            setattr(owner, name, None if value == _NONE else value)
        for _ in range(report_count):
            boot, seq, at_ms, reading, due_ms, tries = reader.take(_RTC_REPORT)
            node.outbox.add(Pending(boot, seq, None if at_ms == _NONE else at_ms, reading, due_ms, tries))
        node.event = Entry(*reader.take(RECORD_FORMAT))
        node.journal.records.extend(data[reader.at : -4])
        return True

    def to_flash(self) -> bytearray:
        """Holds no time or try count, so it changes only when something worth a write has."""
        node, outbox, config = self.node, self.node.outbox, self._config()
        untold = outbox.dropped - outbox.dropped_told
        out = bytearray((_FLASH_VERSION,))
        out.extend(
            struct.pack(
                _FLASH_HEAD, node.boot, self.pacing.restarts, untold, len(config), len(outbox.reports)
            )
        )
        out.extend(config)
        for report in outbox.reports:
            out.extend(struct.pack(_FLASH_REPORT, report.boot, report.seq, report.reading))
        return self._seal(out)

    def from_flash(self, data: bytes) -> bool:
        """Like `from_rtc`, but begins the boot after the stored one."""
        if not self._is_whole(data, _FLASH_VERSION):
            return False
        node, reader = self.node, _Reader(data)
        boot, self.pacing.restarts, node.outbox.dropped, config_bytes, report_count = reader.take(_FLASH_HEAD)
        node.boot = (boot + 1) & 0xFFFFFFFF
        reader.configure(node, config_bytes)
        for _ in range(report_count):
            boot, seq, reading = reader.take(_FLASH_REPORT)
            node.outbox.add(Pending(boot, seq, None, reading, 0, 1))
        return True

    def _config(self) -> bytes:
        return encode(self.node.config) if self.node.config else b""

    def _seal(self, out: bytearray) -> bytearray:
        out.extend(struct.pack("<I", binascii.crc32(out, self.crc_start)))
        return out

    def _is_whole(self, data: bytes, version: int) -> bool:
        return len(data) > 4 and data[0] == version and self._seal(bytearray(data[:-4])) == data
