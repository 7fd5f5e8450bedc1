import json
import math

import numpy as np
import pytest

from hushnet.coordinator.files.nodes import read_nodes
from hushnet.coordinator.settings.tables import TableSettings

CLEAN = "id,x,y\n007,0,0\nTür,1250.5,-3.25\n"


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n") + "\x1a",
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", "   "),
        "sep=;\nID;X;Y\n007;0;0\nTür;1.250,5;-3,25",
        'Node ID,X (m),Y (m)\n"007", "0", "0"\nTür,"1,250.5",\u22123.25\n',
        "moteid x_location y_location\n007 0 0\nTür 1250.5 -3.25\n",
        "# id x y\n007 0 0\n# moved in May\nTür 1250.5 -3.25\n",
        '"Hall B, "x" and y,,\nSurveyed by:,Ann,\n,,\n\nid,x,y,\n,,,\n007,0,0,\n\nTür,1250.5,-3.25,,\n,,\n',
        'z,y_cm,note,x [mm],mac\n9,0,,0,007\n9,-325,"two\nlines",1250500,Tür\n',
        ",x,y\n007,0,0\nTür,1250.5,-3.25\n",
        "id,x,y\n007,0,0\n\ufeffid,x,y\nTür,1 250.5,-3.25\n",
        "```csv\n" + CLEAN + "```\n",
        "id,x,y,lat,lng\n007,0,0,47,8\nTür,1.2505e3,-3.25,48,9\n",
    ],
)
def test_forms_of_one_table_read_alike_and_quietly(save, caplog, text):
    nodes = read_nodes(save(text))
    assert nodes.ids == ("007", "Tür")
    assert nodes.xy.tolist() == [[0, 0], [1250.5, -3.25]]
    assert nodes.floors is nodes.gains is nodes.labels is None
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CLEAN + "Total,1250.5,-3.25\n,,\n", "line 4: skipped as a summary"),
        (CLEAN.replace("y\n", "y\n,m,m\n"), "line 2: skipped as a row of units"),
        ("007 0 0\nTür 1250.5 -3.25\n", "no header row"),
    ],
)
def test_guesses_are_announced(save, caplog, text, warning):
    assert read_nodes(save(text)).xy.tolist() == [[0, 0], [1250.5, -3.25]]
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,x,y\na,1,2\n\na,3,4\n", "line 4: duplicate id 'a', first on line 2"),
        ("id,x,y\na,NaN,2\n", "line 2: x is 'NaN', not a finite number"),
        ("id,x,y\na,1,1e999\n", "line 2: y is '1e999', beyond the limit"),
        ("id,x,y\na,1_0,2\n", "line 2: x is '1_0'"),
        ("id,x,y\na,1\n", "line 2: y is empty"),
        ("id,x,y\na,1,5,2,5\n", "line 2: 5 cells under a header of 3"),
        ("id x y floor\na 1 -90\n", "line 2: 3 cells under a header of 4"),
        ('id,x,y,label\na,1,2,"Hall\nb,3,4,Door\n', "line 2: a quote is never closed"),
        ('id,x,y,label\na,1,2,Hall\nb,3,4,"Door', "line 3: a quote is never closed"),
        ("id,x,y\n,1,2\n", "line 2: the id is empty"),
        (f"id,x,y\n{'a' * 65},1,2\n", "longer than 64"),
        ("id,x,y\na\x1b[2J,1,2\n", "control character"),
        ("id,x,y,floor\na,1,2,low\n", "line 2: floor is 'low'"),
        ("id,x,y,gain\na,1,2,0\n", "line 2: gain is a factor"),
        ("id,lat,lng\na,120,30\n", "line 2: latitude is outside"),
        ("id,lat,lng\na,47 E,8 N\n", "line 2: latitude is '47 E'"),
        ("id,x,y\n,ft,ft\na,1,2\n", "line 2: the id is empty"),
        ("id,x,y,X\na,1,2,3\n", "columns 'x', 'X' could each be x"),
        ("id,x (px),y (px)\na,1,2\n", "line 1 has 'id', 'x (px)', 'y (px)'"),
        ("1.5,2.5,3.5\n", "the header needs"),
        ("id,x,y\n", "no nodes"),
        (" \n", "empty"),
    ],
)
def test_refusals_name_the_file_place_and_cause(save, refusal, text, message):
    path = save(text)
    found = refusal(read_nodes, path)
    assert found.startswith(str(path))
    assert message in found


def test_optional_columns(save):
    nodes = read_nodes(save('name,id,x,y,Floor (dBm),gain\n"Main\nhall",NA,1,1,-90,NA\n,#2,1,1,,2\n'))
    assert nodes.ids == ("NA", "#2")
    assert nodes.labels == ("Main hall", "")
    np.testing.assert_equal(nodes.floors, [-90, np.nan])
    np.testing.assert_equal(nodes.gains, [np.nan, 2])


def test_aligned_text_with_gaps(save):
    nodes = read_nodes(
        save("id   x    floor  y  label\na    1           2  Hall\nb    3    -90    4  Back door\n")
    )
    assert nodes.xy.tolist() == [[1, 2], [3, 4]]
    assert nodes.labels == ("Hall", "Back door")
    np.testing.assert_equal(nodes.floors, [np.nan, -90])


def test_named_columns(save, refusal):
    path = save("id,Tag,Rechts [ft],Hoch [ft],floor\n1,a,10,20,3\n")
    nodes = read_nodes(path, TableSettings(columns="id=tag,x=Rechts [ft],y=Hoch [ft],floor="))
    assert (nodes.ids, nodes.xy.tolist(), nodes.floors) == (("a",), [[3.048, 6.096]], None)
    assert "'serial'" in refusal(read_nodes, save(CLEAN), TableSettings(columns={"id": "serial"}))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,x,y,floor\na,0,0,1\nb,5,5,2\n", "if it is the storey"),
        ("id,X,Y\na,8.51,47.31\nb,8.52,47.33\n", "--columns 'lng=X,lat=Y'"),
        ("id,lat,lng\na,1,2\nb,30,41\n", "if their positions are metres"),
    ],
)
def test_columns_that_may_mean_something_else(save, caplog, text, warning):
    assert len(read_nodes(save(text))) == 2
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("first", "second", "metres"),
    [
        ("0,10", "0,10.01", 1113.195),  # A degree of the equator is 111,319.5 m.
        ("44.995,7", "45.005,7", 1111.318),  # A degree of latitude at 45 degrees is 111,131.8 m.
        ("0,179.995", "0,-179.995", 1113.195),
        ("44°59'42\"S,7 W", "45°0.3' S,-7°", 1111.318),
    ],
)
def test_degrees_become_true_distances(save, first, second, metres):
    xy = read_nodes(save(f"id,Latitude,Longitude\na,{first}\nb,{second}\n")).xy
    assert math.dist(*xy) == pytest.approx(metres, abs=0.01)


def point(lng, lat, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Point", "coordinates": [lng, lat, 400]},
    }


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def test_geojson_matches_csv_with_north_up_and_east_right(save):
    table = read_nodes(save("device_id,lng,lat,floor\n7,8.5,47.3,-90.125\nb,8.51,47.32,\n"))
    features = point(8.5, 47.3, device_id=7.0, floor=-90.125, x=1), point(8.51, 47.32, device_id="b")
    geo = read_nodes(save(collection(*features), "map.geojson"))
    assert geo.ids == table.ids == ("7", "b")
    np.testing.assert_equal(geo.floors, table.floors)
    assert geo.xy.tolist() == table.xy.tolist()
    np.testing.assert_allclose(geo.xy, [[0, 0], [756, 2223.5]], atol=1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (collection(point(8, 47, id="a"), {"id": "b", "geometry": {"type": "Polygon"}}), "feature 2"),
        (collection({"id": "b", "geometry": None}), "feature 1: latitude is 'null'"),
        (collection(point(8, 47, colour="red")), "--columns id="),
        (collection(point(8, 47, id="a"), crs={"properties": {"name": "EPSG:2056"}}), "'EPSG:2056'"),
        ('{"features":\n[,]}', "line 2: not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        ('{"a": 1}', "not a GeoJSON"),
    ],
    ids=range(7),
)
def test_bad_geojson(save, refusal, text, message):
    assert message in refusal(read_nodes, save(text, "map.geojson"))


def site(points, header="id,x,y"):
    return header + "".join(f"\nn{index},{x},{y}" for index, (x, y) in enumerate(points))


ROOM = [(x, y) for x in range(0, 40, 10) for y in range(0, 30, 10)]
TOWN = [(-87.6 + x / 1000, 41.8 + y / 1000) for x, y in ROOM]


@pytest.mark.parametrize(
    "points",
    [ROOM, ROOM * 2, [(5, 5)] * 3, [(0, 0)], [(0, 0), (9000, 0)], [(2**n, 0) for n in range(20)]],
)
def test_real_layouts_load_quietly(save, caplog, points):
    assert len(read_nodes(save(site(points)))) == len(points)
    assert not caplog.text


def test_two_distant_buildings_load(save):
    assert len(read_nodes(save(site(ROOM + [(x + 9000, y) for x, y in ROOM[:4]])))) == 16


def test_placeholders_and_outliers_are_named_then_skipped_or_kept(save, refusal, caplog):
    path = save(site([(0, 0)] * 20 + TOWN + [(84.4, 33.8), (0, 0)], "id,lng,lat"))
    message = refusal(read_nodes, path)
    assert "lines 2-21, 35: position 0,0" in message
    assert "line 34: far from" in message
    assert "--skip-bad-rows" in message
    skipped = read_nodes(path, TableSettings(skip_bad_rows=True))
    assert skipped.xy.tolist() == read_nodes(save(site(TOWN, "id,lng,lat"))).xy.tolist()
    assert "lines 2-21, 35" in caplog.text
    assert len(read_nodes(path, TableSettings(keep_outliers=True))) == 34


def test_placeholder_on_a_map_grid(save, refusal):
    path = save(site([(0, 0)] + [(x + 465_000, y + 5_247_000) for x, y in ROOM]))
    assert "line 2: position 0,0" in refusal(read_nodes, path)


@pytest.mark.parametrize(
    ("extra", "named"), [([(215, 20)], "line 14 ('n12')"), ([(0, 0)] * 2, "lines 2, 14-15")]
)
def test_doubtful_positions_are_kept_and_named(save, caplog, extra, named):
    assert len(read_nodes(save(site(ROOM + extra)))) == len(ROOM + extra)
    assert named in caplog.text


def test_skipping_hides_neither_a_duplicate_nor_an_empty_site(save, refusal):
    skip = TableSettings(skip_bad_rows=True)
    assert "duplicate" in refusal(read_nodes, save("id,x,y\na,1,2\na,3,4\n"), skip)
    assert "No usable row" in refusal(read_nodes, save("id,lat,lng\na,0,0\nb,,\n"), skip)
