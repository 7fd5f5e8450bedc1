"""A GeoJSON file of points, seen as a table of their properties."""

import json
import re
from collections.abc import Iterator, Mapping

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.cells import Exact, Grid, Row
from hushnet.coordinator.files.headers import assign
from hushnet.coordinator.files.problems import shown
from hushnet.coordinator.files.source import Source
from hushnet.coordinator.files.table import Table

# WGS 84, and ETRS89 and NAD83, which are within a few metres of it and agree on distances.
_DEGREE_SYSTEMS = re.compile(r"(CRS:?84h?|4326|4979|4258|4269)$", re.IGNORECASE)
_PROPERTY_ROLES = ("id", "floor", "gain", "label")
_FEATURE_ID = "feature id"


def is_json(source: Source) -> bool:
    named_so = source.name.lower().endswith((".json", ".geojson"))
    return (named_so and bool(source.text_start())) or re.match(
        r'\{\s*["}]|\[\s*[{\[\]]', source.text_start()
    ) is not None


def read_geojson(source: Source, named: Mapping[str, str]) -> tuple[Table, dict[str, int]]:
    """A row per feature, and the column of each role. The position is the geometry's, never a property's."""
    features = _features(source)
    records = [_properties(feature) for feature in features]
    names = list(dict.fromkeys(name for record in records for name in record))
    found = assign(names, _PROPERTY_ROLES, named)
    for role in _PROPERTY_ROLES:
        if role not in found and (named.get(role) or role == "id"):
            wanted = (
                shown(named[role]) if named.get(role) else "for an id; name one with --columns id=PROPERTY"
            )
            raise InputError(f"{source.name}: the features have no property {wanted}")
    kept = list(dict.fromkeys(names[index] for indices in found.values() for index in indices))

    def rows(_header: int | None) -> Iterator[Row]:
        for number, (feature, record) in enumerate(zip(features, records, strict=True), 1):
            yield number, [*_position(feature), *(_text(record.get(name)) for name in kept)]

    table = Table(Grid(source.name, "feature", None, rows), 0, ["longitude", "latitude", *kept])
    columns = table.columns(
        {role: [2 + kept.index(names[index]) for index in at] for role, at in found.items()}
    )
    return table, {"lng": 0, "lat": 1, **columns}


def _features(source: Source) -> list[dict[str, object]]:
    try:
        document = json.loads(source.text(), parse_int=Exact, parse_float=lambda text: Exact.of(float(text)))
    except json.JSONDecodeError as error:
        raise InputError(f"{source.name}, line {error.lineno}: not valid JSON: {error.msg.lower()}") from None
    except RecursionError:
        raise InputError(f"{source.name}: the JSON is nested too deeply") from None
    features = document
    if isinstance(document, dict):
        _check_system(source.name, document.get("crs"))
        features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list) or not all(
        isinstance(item, dict) and "geometry" in item for item in features
    ):
        raise InputError(
            f"{source.name}: JSON, but not a GeoJSON collection of features with a geometry each"
        )
    if not features:
        raise InputError(f"{source.name}: the collection has no features")
    return features


def _check_system(name: str, crs: object) -> None:
    properties = crs.get("properties") if isinstance(crs, dict) else None
    system = properties.get("name", properties.get("code")) if isinstance(properties, dict) else crs
    if crs is not None and not _DEGREE_SYSTEMS.search(str(system)):
        raise InputError(
            f"{name}: its coordinates are in {shown(str(system))}; export it in WGS 84 (EPSG:4326)"
        )


def _properties(feature: dict[str, object]) -> dict[str, object]:
    properties = feature.get("properties")
    own_id = {} if feature.get("id") is None else {_FEATURE_ID: feature["id"]}
    return own_id | (properties if isinstance(properties, dict) else {})


def _position(feature: dict[str, object]) -> list[str]:
    """For anything but one point, cells that say what it is, so that it is refused like any bad row."""
    match feature["geometry"]:
        case {"type": "Point", "coordinates": [lng, lat, *_]} | {
            "type": "MultiPoint",
            "coordinates": [[lng, lat, *_]],
        }:
            return [_text(lng), _text(lat)]
        case {"type": str(kind)} if kind != "Point":
            return [f"a {kind}"] * 2
    return ["null"] * 2


def _text(value: object) -> str:
    return "" if value is None else value if isinstance(value, str) else json.dumps(value)
