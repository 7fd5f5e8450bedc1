"""Which column plays which role, judged by its header."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from hushnet.coordinator.files.cells import clean

_MAX_HEADER_CHARS = 200
_METRES_PER_UNIT = {
    **dict.fromkeys(["", "m", "metre", "metres", "meter", "meters"], 1.0),
    **{"mm": 0.001, "cm": 0.01, "km": 1000.0, "ft": 0.3048, "feet": 0.3048},
}
_AXIS_WORDS = "pos|position|loc|location|coord|coordinate|point"
_GEO_WORDS = f"gps|geo|wgs84|epsg4326|decimal|deg|degrees|dd|{_AXIS_WORDS}"
_DEVICES = "node|mote|sensor|device|dev|station|receiver|rx|gateway|anchor"
_ID = (
    "id",
    "nodeid",
    f"({_DEVICES})(id|no|nr|number)|identifier",
    "node",
    _DEVICES,
    "mac|macaddr|macaddress|eui|euiid|deveui|eui64|serial|serialno|serialnumber|uid|uuid",
    "featureid",
    f"({_DEVICES})?name",
)
# For each role, patterns for the header's key, the most telling first.
_PATTERNS: dict[str, tuple[str, ...]] = {
    "id": (*_ID, "label"),
    **{
        axis: (
            f"{axis}(?:{_AXIS_WORDS})?(?:in)?({units})",
            f"(?:(?:{_AXIS_WORDS}){axis}|{word})(?:in)?({units})",
        )
        for axis, word in (("x", "easting|east"), ("y", "northing|north"))
        for units in ["|".join(_METRES_PER_UNIT)]
    },
    "lat": ("lat|latitude", f"({_GEO_WORDS})*(lat|latitude)({_GEO_WORDS}|n)*"),
    "lng": ("lng|lon|long|longitude", f"({_GEO_WORDS})*(lng|lon|long|longitude)({_GEO_WORDS}|e)*"),
    "floor": ("noisefloor(db|dbm|mv)?", "floor(db|dbm|mv)?"),
    "gain": ("gain",),
    "label": ("label", f"({_DEVICES})?name", "description"),
    "event": (
        "event|eventid|eventno|eventnumber",
        "(burst|sample|packet|alarm|trial)(id)?",
        "time|timestamp|datetime",
    ),
    "node": (*_ID[1:6], "id", _ID[-1]),
    "reading": ("reading", "(value|rssi|rss|level|peak|signal|amplitude|strength|power)(db|dbm|mv)?"),
    "time": ("timestamp|datetime", "(event|unix)?time"),
    "date": ("date",),
    "threshold": ("threshold(db|dbm|mv)?",),
    "slot": ("slots?",),
    "format_version": ("formatversion",),
}
_COMPILED = {role: [re.compile(pattern) for pattern in patterns] for role, patterns in _PATTERNS.items()}


@lru_cache(maxsize=4096)
def key(header: str, with_unit: bool = True) -> str:
    """Letters and digits only, in lower case. A unit is whatever stands in brackets at the end."""
    text = unicodedata.normalize("NFKC", header[:_MAX_HEADER_CHARS]).casefold()
    if not with_unit:
        text = re.sub(r"[(\[].*[)\]]\s*$", "", text)
    return re.sub(r"[\W_]+", "", text)


def metres_per_unit(header: str) -> float:
    """For a column of x or y. A header that states no known unit means metres."""
    last_word = re.split(r"[\W_]+", header.casefold().strip(" )]"))[-1]
    matches = (pattern.fullmatch(key(header)) for pattern in _COMPILED["x"] + _COMPILED["y"])
    return next(
        (_METRES_PER_UNIT[match[1]] for match in matches if match), _METRES_PER_UNIT.get(last_word, 1.0)
    )


def candidates(header: Sequence[str], role: str, named: str | None = None) -> list[int]:
    """The columns that fit a role best. More than one means that the header is ambiguous."""
    if named == "":
        return []
    if named is not None:
        exact = [index for index, cell in enumerate(header) if clean(cell) == named]
        return exact or [index for index, cell in enumerate(header) if key(cell) == key(named) != ""]
    # Here the unit matters: `x (px)` must not pass for metres, nor `gain (dB)` for a factor.
    keys = [key(cell, with_unit=role in ("x", "y", "gain")) for cell in header]
    for pattern in _COMPILED[role]:
        if found := [index for index, text in enumerate(keys) if pattern.fullmatch(text)]:
            return found
    return []


def assign(header: Sequence[str], roles: Iterable[str], named: Mapping[str, str]) -> dict[str, list[int]]:
    """The candidates of each role that has any. A column serves one role: named ones first, then in order."""
    free = list(header)
    found = {}
    for role in sorted(roles, key=lambda role: role not in named):
        if columns := candidates(header if role in named else free, role, named.get(role)):
            found[role] = columns
            for column in columns:
                free[column] = ""
    return found
