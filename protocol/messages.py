"""The four messages. Each is a MessagePack array: version, kind, then its fields in order.

A reader ignores fields after the ones it knows, so a later release can append some within version 1.
"""

from hushnet.protocol import codec, journal
from hushnet.protocol.codec import MAX_BYTES, ProtocolError
from hushnet.protocol.readings import LARGEST, single

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

VERSION = 1
MAX_U32 = 0xFFFFFFFF
MAX_CHECKIN_S = 7 * 86400
MAX_SLOT_MS = 10000

# The bits of CheckIn.faults.
SENSOR_FAULT = 1
WEAK_CELL = 2
STORAGE_FAULT = 4
FAULT_NAMES = {SENSOR_FAULT: "broken sensor", WEAK_CELL: "weak cell", STORAGE_FAULT: "flash not writable"}


def _whole(value: object, name: str, most: int = MAX_U32, least: int = 0) -> int:
    if type(value) is not int or not least <= value <= most:
        raise ProtocolError("bad " + name)
    return value


def _whole_or_none(value: object, name: str) -> "int | None":
    return None if value is None else _whole(value, name)


def _real(value: object, name: str) -> float:
    # Some encoders shorten a whole float to an integer. NaN fails the range test.
    if isinstance(value, bool) or not isinstance(value, (float, int)) or not -LARGEST <= value <= LARGEST:
        raise ProtocolError("bad " + name)
    return single(value)


def _real_or_none(value: object, name: str) -> "float | None":
    return None if value is None else _real(value, name)


def _page(value: object) -> bytes:
    if not isinstance(value, bytes) or len(value) % journal.ENTRY_BYTES:
        raise ProtocolError("bad journal")
    for entry in journal.unpack_page(value):
        if not -LARGEST <= entry[2] <= LARGEST:
            raise ProtocolError("bad peak")
    return value


class Message:
    """Constructors check their fields, so a message that exists is valid."""

    KIND = 0
    TOPIC = ""
    FIELDS: "tuple[str, ...]" = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Message) and self.items() == other.items()

    def __repr__(self) -> str:
        return self.TOPIC + repr(self.items()[2:])

    def items(self) -> "list[object]":
        return [VERSION, self.KIND] + [getattr(self, name) for name in self.FIELDS]


class Report(Message):
    """A reading reached the threshold `age_ms` ago. The age is None if the node lost power since."""

    KIND = 1
    TOPIC = "report"
    FIELDS = ("boot", "seq", "age_ms", "reading", "retries", "config_version")

    def __init__(
        self, boot: int, seq: int, age_ms: "int | None", reading: float, retries: int, config_version: int
    ) -> None:
        self.boot = _whole(boot, "boot")
        self.seq = _whole(seq, "seq")
        self.age_ms = _whole_or_none(age_ms, "age_ms")
        self.reading = _real(reading, "reading")
        self.retries = _whole(retries, "retries")
        self.config_version = _whole(config_version, "config_version")


class Ack(Message):
    """The report or check-in with this boot id and sequence number is on the coordinator's disk."""

    KIND = 2
    TOPIC = "ack"
    FIELDS = ("boot", "seq")

    def __init__(self, boot: int, seq: int) -> None:
        self.boot = _whole(boot, "boot")
        self.seq = _whole(seq, "seq")


class Config(Message):
    """A threshold of None is standby. A floor of None leaves the node its own."""

    KIND = 3
    TOPIC = "config"
    FIELDS = ("version", "threshold", "floor", "slot", "slot_ms", "checkin_s")

    def __init__(
        self,
        version: int,
        threshold: "float | None",
        floor: "float | None",
        slot: int,
        slot_ms: int,
        checkin_s: int,
    ) -> None:
        self.version = _whole(version, "version", least=1)
        self.threshold = _real_or_none(threshold, "threshold")
        self.floor = _real_or_none(floor, "floor")
        self.slot = _whole(slot, "slot", 254)
        self.slot_ms = _whole(slot_ms, "slot_ms", MAX_SLOT_MS, 1)
        self.checkin_s = _whole(checkin_s, "checkin_s", MAX_CHECKIN_S, 1)
        if self.threshold is not None and self.floor is not None and self.threshold < self.floor:
            raise ProtocolError("threshold below floor")


class CheckIn(Message):
    """A sign of life with one page of the journal.

    The two `dropped` counts run from the boot, which inherits the dropped reports that no acknowledged
    check-in had carried. `backlog_ms` is the age of the oldest entry that the node still holds after this
    page, so the coordinator knows up to when it has the whole journal.
    """

    KIND = 4
    TOPIC = "checkin"
    FIELDS = (
        "boot",
        "seq",
        "uptime_ms",
        "config_version",
        "battery_mv",
        "faults",
        "dropped_reports",
        "dropped_entries",
        "backlog_ms",
        "page",
    )

    def __init__(
        self,
        boot: int,
        seq: int,
        uptime_ms: int,
        config_version: int,
        battery_mv: "int | None",
        faults: int,
        dropped_reports: int,
        dropped_entries: int,
        backlog_ms: "int | None",
        page: bytes,
    ) -> None:
        self.boot = _whole(boot, "boot")
        self.seq = _whole(seq, "seq")
        self.uptime_ms = _whole(uptime_ms, "uptime_ms", 1 << 48)
        self.config_version = _whole(config_version, "config_version")
        self.battery_mv = _whole_or_none(battery_mv, "battery_mv")
        self.faults = _whole(faults, "faults")
        self.dropped_reports = _whole(dropped_reports, "dropped_reports")
        self.dropped_entries = _whole(dropped_entries, "dropped_entries")
        self.backlog_ms = _whole_or_none(backlog_ms, "backlog_ms")
        self.page = _page(page)


_KINDS: "dict[int, type[Message]]" = {kind.KIND: kind for kind in (Report, Ack, Config, CheckIn)}


def encode(message: Message, pack: "Callable[[object], bytes]" = codec.pack) -> bytes:
    return pack(message.items())


def decode(payload: bytes, unpack: "Callable[[bytes], object]" = codec.unpack) -> Message:
    """Return the message in `payload`, or raise ProtocolError. `unpack` raises ValueError on bad bytes."""
    if len(payload) > MAX_BYTES:
        raise ProtocolError("too long")
    try:
        items = unpack(payload)
    except ValueError:
        raise ProtocolError("not MessagePack")
    if not isinstance(items, list) or len(items) < 2:
        raise ProtocolError("not a message")
    _whole(items[0], "protocol version", VERSION, VERSION)
    kind = _KINDS.get(_whole(items[1], "kind"))
    if kind is None:
        raise ProtocolError("bad kind")
    end = 2 + len(kind.FIELDS)
    if len(items) < end:
        raise ProtocolError("fields missing")
    return kind(*items[2:end])
