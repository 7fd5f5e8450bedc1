import csv
import io

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.files.nodes import read_nodes
from hushnet.coordinator.files.plans import read_plan, write_plan
from hushnet.coordinator.files.readings import read_readings
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.table import EventTable
from hushnet.coordinator.settings.tables import TableSettings

AWKWARD = [
    "007",
    "7",
    "7.0",
    "NA",
    "id",
    "node",
    "x",
    "Total",
    "-",
    "m",
    "# a",
    "#",
    "```",
    "'=a",
    "a;b",
    "A",
    "a",
]
names = st.sampled_from(AWKWARD) | st.text("ab1 ,;|\"'=+-@#.é門", min_size=1, max_size=6).map(
    str.strip
).filter(bool)
id_lists = st.lists(names, min_size=1, max_size=5, unique=True)
readings = st.floats(width=32, allow_nan=False, allow_infinity=False)


@st.composite
def dialects(draw):
    """A function that saves rows in one of the ways that users do."""
    separator, mark = draw(st.sampled_from([",.", ",,", ";,", ";.", "\t.", "\t,", " .", "|."]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))
    style = {
        "lineterminator": draw(st.sampled_from(["\n", "\r\n", "\r"])),
        "quoting": draw(st.integers(0, 1)),
    }
    title = draw(st.sampled_from([[], [["Site survey"], []]]))

    def encode(rows):
        stream = io.StringIO()
        spelled = [[repr(c).replace(".", mark) if isinstance(c, float) else c for c in row] for row in rows]
        csv.writer(stream, delimiter=separator, **style).writerows(title + spelled)
        return stream.getvalue().encode(encoding)

    return encode, TableSettings(decimal=mark, keep_outliers=True)


def dense(table):
    result = np.full((len(table), table.node_count), np.nan, dtype=np.float32)
    result[np.repeat(np.arange(len(table)), np.diff(table.starts)), table.nodes] = table.readings
    return result


@given(dialects(), st.lists(st.tuples(*[st.floats(-1e7, 1e7)] * 2), min_size=1, max_size=6))
def test_nodes_are_the_same_in_every_dialect(save, dialect, points):
    encode, options = dialect
    rows = [(f"é {index}", *point) for index, point in enumerate(points)]
    nodes = read_nodes(save(encode([("ID", "X", "Y"), *rows])), options)
    assert [(node, *xy) for node, xy in zip(nodes.ids, nodes.xy.tolist(), strict=True)] == rows


@given(dialects(), st.lists(st.tuples(*[st.none() | readings] * 3), min_size=1, max_size=5))
def test_wide_and_long_readings_are_the_same_in_every_dialect(save, dialect, events):
    encode, options = dialect
    ids = ["1", "2", "é"]
    wide = [("event", *ids), *((number, *cells) for number, cells in enumerate(events))]
    long = [(number, node, cells[at]) for at, node in enumerate(ids) for number, cells in enumerate(events)]
    for rows in (wide, [("event", "node", "reading"), *long]):
        table = read_readings(save(encode(rows)), ids, options)
        np.testing.assert_equal(dense(table), np.array(events, dtype=np.float32))


@settings(max_examples=200)
@given(id_lists, st.data())
def test_plans_come_back_exactly(save, ids, data):
    thresholds = [data.draw(st.just(np.nan) | st.floats(-3e38, 3e38)) for _ in ids]
    slots = [data.draw(st.integers(0, 254)) for _ in ids]
    write_plan(path := save(""), Plan(tuple(ids), np.array(thresholds), np.array(slots)))
    plan = read_plan(path, ids[::-1])
    np.testing.assert_equal(plan.thresholds, thresholds[::-1])
    assert plan.slots.tolist() == slots[::-1]


@settings(max_examples=200)
@given(id_lists)
def test_exported_readings_come_back_under_the_same_ids(save, ids):
    values = [-float(index) for index in range(len(ids))]
    write_csv(path := save(""), ["event", *ids], [["first", *values]])
    assert dense(read_readings(path, ids)).tolist() == [values]


SAMPLES = [
    (read_nodes, "t.csv", b"id,x,y,floor\na,1.5,2,-90\nb,3,4,\n"),
    (read_nodes, "t.txt", b'id lat lng\na 47.1 8\n"b c" 47.2 8.1\n'),
    (read_nodes, "t.json", b'{"features":[{"id":1,"geometry":{"type":"Point","coordinates":[8,47]}}]}'),
    (lambda path: read_readings(path, ["a", "b"]), "t.csv", b"event;x;y;a;b\n1;0;0;1,5;\n2;1;1;;3\n"),
    (lambda path: read_readings(path, ["a", "b"]), "t.csv", b"event,node,reading\n1,a,2\n1,b,3\n"),
    (lambda path: read_plan(path, ["a", "b"]), "t.csv", b"id,threshold,slot\na,0.5,0\nb,,1\n"),
    (load_settings, "t.toml", b'nodes = "n"\narea = [[0, 0]]\n[[zones]]\narea = "1x1"\nweight = 1\n'),
]
pieces = st.binary(max_size=3) | st.sampled_from(
    [*(bytes([c]) for c in b'\n,; "#[]{}.-0'), b"1e999", b"null"]
)


@settings(max_examples=500)
@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 70), st.integers(0, 4), pieces), max_size=3)
)
def test_damage_gives_a_result_or_one_line_naming_the_file(save, sample, edits):
    read, name, data = sample
    for at, length, piece in edits:
        data = data[:at] + piece + data[at + length :]
    path = save(data, name)
    try:
        result = read(path)
    except InputError as error:
        assert str(error).startswith(str(path))
        assert str(error).isprintable()
    else:
        assert np.isfinite(getattr(result, "xy", 0)).all()
        assert not isinstance(result, EventTable) or np.isfinite(result.readings).all()
