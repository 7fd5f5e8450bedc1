import pytest

from hushnet.coordinator.files import reading_cells
from hushnet.coordinator.files.readings import read_readings
from hushnet.coordinator.settings.tables import TableSettings

IDS = ("a", "b")
EVENTS = [{0: -70.5, 1: 0}, {}, {1: 3}]


def events(table):
    spans = zip(table.starts[:-1], table.starts[1:], strict=True)
    return [dict(zip(table.nodes[a:b].tolist(), table.readings[a:b].tolist(), strict=True)) for a, b in spans]


@pytest.mark.parametrize(
    "content",
    [
        "event,a,b\nz,-70.5,0\ny,,\nx,,3\n",
        "Walk of node a,,,\n\nB,other,A,time\n0,x,-70.5,1\n,,,\n\nNA,x,-,2\n3,x,nan,3\n,,,\n",
        "event,a (dBm),b [dBm],\n1,-70.5,0\n2,,\n3,,3\n",
        "event;a;b\n#1;-70,5;0\n#2;;\n#3; ;3\n",
        "event a b\n1 -70.5 0\n2  \n3  3\n",
        "a,b\n-70.5,0\n\n-,-\nNA,3\n",
        "Event,Node,RSSI (dBm)\nz,b,0\ny,a,\nx,b,3\nz,a,-70.5\nz,b,0\n",
        "value;sensor_id;timestamp\n-70,5;a;1\n0;b;1\n;;\n;;2\n3;b;3\n",
        {"S": [["event", "a", "b"], [1, -70.5, 0], [], [2], [3, None, 3]]},
        {"S": [["event", "node", "reading"], [1, "a", -70.5], [1, "b", 0], [2], [3, "b", 3]]},
    ],
)
def test_forms_of_one_recording_read_alike_and_quietly(save, caplog, content):
    table = read_readings(save(content), IDS)
    assert (events(table), table.node_count, table.positions) == (EVENTS, 2, None)
    assert (table.starts.dtype, table.nodes.dtype, table.readings.dtype) == ("int64", "int32", "float32")
    assert not caplog.text


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("a,b\n-70.5,0\n,\n\n,3\n", "line 3: only empty cells"),
        ("a,b,note\n-70.5,0,\n,,\n,3,door\n", "line 3: only empty cells"),
        ({"S": [["a", "b"], [-70.5, 0], [], [None, 3], ["", ""]]}, "row 3: only empty cells"),
        ("event,a,b\n1,-70.5,0\n2\n3,,3\n", "line 3: fewer cells"),
        ("event,a,b\n,dB,dB\n1,-70.5,0\n2,,\n3,,3\nMean,-70.5,1.5\n", "line 6: skipped as a summary"),
        ("event,node,reading\n1,a,-70.5\n1,b,0\n2,c,5\n3,b,3\n", "unknown nodes: 'c'"),
    ],
)
def test_doubts_are_named(save, caplog, content, warning):
    assert events(read_readings(save(content), IDS)) == EVENTS
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("marker", "cell"), [("-200", "-200"), (-200, "-200.0"), ("100", "100"), ("lost", "LOST")]
)
@pytest.mark.parametrize(
    "text", ["a,b\n-70.5,0\n{0},{0}\n{0},3\n", "event,node,reading\n1,a,-70.5\n1,b,0\n2,a,{0}\n3,b,3\n"]
)
def test_not_heard_marker(save, text, marker, cell):
    assert events(read_readings(save(text.format(cell)), IDS, TableSettings(not_heard=marker))) == EVENTS


@pytest.mark.parametrize("marker", [100, -999])
def test_a_likely_marker_is_kept_and_named(save, caplog, marker):
    assert events(read_readings(save(f"a,b\n-70,{marker}\n"), IDS)) == [{0: -70, 1: marker}]
    assert f"--not-heard={marker}" in caplog.text


def test_a_node_without_a_column_is_named_and_007_is_not_7(save, caplog):
    assert events(read_readings(save("7,8.0\n1,2\n"), ["007", "8"])) == [{1: 2}]
    assert "'007'" in caplog.text


def test_readings_that_equal_ids_are_not_a_header(save, refusal):
    ids = ["1", "2", "3"]
    assert events(read_readings(save("1,2,9\n1,2,3\n1,2,9\n"), ids)) == [{0: 1, 1: 2}] * 2
    assert events(read_readings(save("# 1,2,3\n3,2,1\n"), ids)) == [{0: 3, 1: 2, 2: 1}]
    assert "line 1 has 'p', 'q', 'r'" in refusal(read_readings, save("p,q,r\n1,2,3\n4,5,6\n"), ids)


def test_long_form_with_named_columns(save, refusal):
    path = save("shot,ear,db\n1,a,5\n2,a,6\n")
    assert "--columns" in refusal(read_readings, path, IDS)
    options = TableSettings(columns="event=shot,node=ear,reading=db")
    assert events(read_readings(path, IDS, options)) == [{0: 5}, {0: 6}]


@pytest.mark.parametrize(
    ("text", "ids", "positions"),
    [
        ("x,y,a\n1,2,5\n,,\n3,4,\n", ["a"], [[1, 2], [3, 4]]),
        ("x,y,a\n1,2,5\n3,,5\n", ["a"], None),
        ("x,y\n1,2\n", ["x", "y"], None),
        ("event,x,y,node,reading\n1,1,2,a,5\n1,1,2,b,5\n", IDS, [[1, 2]]),
        ("event,x,y,node,reading\n1,1,2,a,5\n1,3,4,b,5\n", IDS, None),
    ],
)
def test_positions_only_where_plain(save, text, ids, positions):
    found = read_readings(save(text), ids).positions
    assert (found if found is None else found.tolist()) == positions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n1,4e38\n", "line 3: node 'b': its reading is '4e38', beyond the limit"),
        ("a,b\n1,inf\n", "line 2: node 'b'"),
        ("a,b\n1,1_0\n", "line 2: node 'b'"),
        ("a,b\n1,2,3\n", "line 2: 3 cells"),
        ("a,b,a\n1,2,3\n", "node 'a' has 2 columns"),
        ("c,d\n1,2\n", "a column per node ('a', 'b')"),
        ("event,a,b\n,,\n", "no events"),
        ("event,node,reading\n1,c,2\n", "none of 'c'"),
        ("event,node,reading\n1,a,2\n,b,2\n", "line 3: the event is empty"),
        ("event,node,reading\n1,a,2\n1,a,3\n", "line 3: node 'a' has a second, different reading"),
        ("a,b\n" + "x,y\n" * 2000, "lines 2-1001"),
    ],
    ids=range(11),
)
def test_refusals(save, refusal, text, message):
    assert message in refusal(read_readings, save(text), IDS)


def test_skipping_bad_rows(save, caplog):
    table = read_readings(save("a,b\n1,2\n3,?\n5,6\n"), IDS, TableSettings(skip_bad_rows=True))
    assert events(table) == [{0: 1, 1: 2}, {0: 5, 1: 6}]
    assert "line 3" in caplog.text


def test_limit_on_events(save, refusal, monkeypatch):
    monkeypatch.setattr(reading_cells, "MAX_EVENTS", 2)
    assert len(read_readings(save("a\n1\n2\n"), IDS)) == 2
    assert "limit of 2 events" in refusal(read_readings, save("a\n1\n2\n3\n"), IDS)
