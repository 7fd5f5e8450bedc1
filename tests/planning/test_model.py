from dataclasses import replace

import numpy as np
import pytest
import shapely

from hushnet.coordinator import InputError, load_site, random_site
from hushnet.coordinator.model.area import Area, Zone, area_around, parse_shape
from hushnet.coordinator.model.cells import voronoi_cells
from hushnet.coordinator.model.places import Places
from hushnet.coordinator.model.signal import Signal
from support.planning import dense_of, site_at

KINDS = ["exponential", "linear", "power", "step", "sigmoid"]


@pytest.mark.parametrize("kind", KINDS)
def test_distance_is_the_farthest_that_gives_the_reading(kind):
    signal, readings = Signal(kind, 1.5, 6), np.array([0.9, 0.3, 0.001])
    distances = signal.distance(readings)
    assert (signal.reading(distances - 1e-6) >= readings).all()
    assert (signal.reading(distances + 1e-6) < readings).all()
    assert signal.distance([2, 0]).tolist() == [0, np.inf]


@pytest.mark.parametrize("kind", KINDS)
def test_the_sparse_table_holds_exactly_the_readings_above_floor(kind):
    rng = np.random.default_rng(0)
    site = random_site(30, 40, 25, signal=Signal(kind, 1.2, 7))
    gains, floors = np.exp(rng.normal(0, 2, 30)), 10 ** rng.uniform(-4, -0.5, 30)
    site = replace(site, nodes=replace(site.nodes, gains=gains), floors=floors)
    table = site.draw_events(70_000 if kind == "exponential" else 500, rng)
    distances = np.linalg.norm(table.positions[:, None] - site.nodes.xy, axis=2)
    expected = gains * site.signal.reading(distances)
    np.testing.assert_allclose(dense_of(table), np.where(expected >= floors, expected, np.nan), rtol=1e-6)


def test_shadowing_is_per_reading_and_strength_per_event():
    site = site_at([(0, 0), (1, 1)], "1x1", shadowing=0.5, strength_spread=1.0)
    table = site.draw_events(20_000, np.random.default_rng(0))
    noise = np.log(dense_of(table)) + np.linalg.norm(table.positions[:, None] - site.nodes.xy, axis=2)
    np.testing.assert_allclose(np.cov(noise.T), [[1.25, 1], [1, 1.25]], atol=0.04)


def test_noise_carries_events_past_the_usual_range():
    site = site_at([(0, 0)], "10.2,0 10.22,0.01", shadowing=1.0)
    assert len(site.draw_events(20_000, np.random.default_rng(0)).nodes) / 20_000 == pytest.approx(
        0.159, abs=0.01
    )


@pytest.mark.parametrize("even", [False, True])
def test_events_avoid_holes_and_follow_zone_weights(even):
    hole, hot, cold = shapely.box(4, 4, 6, 6), shapely.box(0, 0, 2, 10), shapely.box(0, 0, 1, 10)
    places = Places(Area(shapely.box(0, 0, 10, 10).difference(hole)), [Zone(hot, 5), Zone(cold, 0)])
    x, y = places.draw(20_000, np.random.default_rng(0), even).T
    assert not shapely.contains_xy(hole, x, y).any()
    assert x.min() >= 1
    assert np.mean(x < 2) == pytest.approx(50 / 126, abs=0.01)


def test_a_thin_diagonal_area_is_drawn_evenly():
    strip = shapely.LineString([(0, 0), (1e5, 1e5)]).buffer(0.5, cap_style="flat")
    x, y = Places(Area(strip)).draw(10_000, np.random.default_rng(0)).T
    assert shapely.intersects_xy(strip.buffer(1e-6), x, y).all()
    assert np.mean(x < 25_000) == pytest.approx(0.25, abs=0.015)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("41x32", 1312),
        ("4.5 X 2", 9),
        ("0,0 4,0 0,3", 6),
        ("-1,-1 1,2", 6),
        ("POLYGON((0 0,2 0,2 2,0 0))", 2),
    ],
)
def test_shapes(text, size):
    assert parse_shape(text).area == size


@pytest.mark.parametrize(
    "text",
    [
        "",
        "41",
        "0x5",
        "-3x-3",
        "nanx2",
        "infx2",
        "1x2x3",
        "1e200x1e200",
        "0,0 1,1 2,2",
        "0,0 2,2 2,0 0,2",
        "POINT(1 1)",
        "1,5x2",
    ],
)
def test_bad_shapes(text):
    with pytest.raises(InputError, match=r"^area: "):
        parse_shape(text)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_the_default_margin_is_half_the_spacing(scale):
    area = area_around(scale * np.array([(0.0, 0), (2, 0), (2, 0), (4, 0)]))
    assert area.bounds == pytest.approx(scale * np.array([-1, -1, 5, 1]))


@pytest.mark.parametrize(
    "points",
    [
        [(5, 5)],
        [(2, 2), (8, 8)],
        [(1, 5), (4, 5), (9, 5)],
        [(3, 3), (3, 3), (3, 3 + 1e-13), (7, 7)],
        [(5, 5), (90, 5), (-900, 3)],
    ],
)
def test_voronoi_cells_tile_the_area(points):
    xy = np.array(points, dtype=float)
    cells = voronoi_cells(xy, Area(shapely.box(0, 0, 10, 10)))
    assert sum(cell.area for cell in cells if cell) == pytest.approx(100)
    for node, cell in enumerate(cells):
        if cell:
            distances = np.linalg.norm(xy - cell.centroid.coords[0], axis=1)
            assert distances[node] == pytest.approx(distances.min())


def test_floors_come_from_the_table_the_quiet_site_and_the_option(tmp_path):
    (tmp_path / "nodes.csv").write_text("id,x,y,floor\na,0,0,-60\nb,1,0,-99\nc,2,0,\nd,3,0,\n")
    (tmp_path / "quiet.csv").write_text("a,b,c,d\n-90,-90,-80,\n-92,-94,-80,\n")
    (tmp_path / "walk.csv").write_text("a,b,c,d\n-70,-70,-80,-70\n")
    files = {"readings": tmp_path / "walk.csv", "quiet": tmp_path / "quiet.csv"}
    site = load_site(tmp_path / "nodes.csv", **files)
    assert site.floors == pytest.approx([-60, -88, -80, -np.inf])
    assert site.recorded.nodes.tolist() == [1, 3]
    assert load_site(tmp_path / "nodes.csv", **files, quiet_margin=3, floor=-75).floors.tolist() == [
        -60,
        -87,
        -77,
        -75,
    ]
    with pytest.raises(InputError, match="give --readings"):
        load_site(tmp_path / "nodes.csv")
