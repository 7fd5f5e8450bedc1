import json
import math
import sqlite3
from contextlib import closing
from unittest.mock import ANY

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from hushnet.coordinator import InputError, load_settings
from hushnet.coordinator.history.live import MOST_CHART_POINTS, chart_points
from hushnet.coordinator.learning.timeline import Point
from hushnet.protocol.messages import SENSOR_FAULT
from support.brokers import Mosquitto, until
from support.served import MARKUP, THRESHOLD, eventually, served, write_site


async def test_nodes_show_what_the_gateway_knows(tmp_path):
    async with served(write_site(tmp_path), [THRESHOLD, math.nan, THRESHOLD]) as site:
        await site.check_in("a", battery_mv=3750)
        await site.check_in("b", battery_mv=3350)
        nodes, status = await site.nodes(), await site.get("status")
    assert nodes["a"].pop("last_contact").endswith("Z")
    assert nodes["a"] == {
        **{"id": "a", "label": MARKUP, "x": 2, "y": 2, "state": "alive", "floor": 1e-4, "range_m": 2.996},
        **{"threshold": THRESHOLD, "standby": False, "slot": 0, "confirmed": True, "pinned": False},
        **{"battery_mv": 3750, "battery_percent": 50, "problems": []},
    }
    assert (nodes["b"]["standby"], nodes["b"]["problems"]) == (True, ["low battery"])
    assert (nodes["c"]["state"], nodes["c"]["range_m"], nodes["c"]["last_contact"]) == ("unseen", None, None)
    totals = {"total": 3, "alive": 2, "dead": 0, "unseen": 1, "confirmed": 2, "standby": 1, "pinned": 0}
    assert status["nodes"] == {**totals, "with_problems": 1}


async def test_a_lower_threshold_covers_more_only_once_the_node_confirms_it(tmp_path):
    async with served(write_site(tmp_path)) as site:
        await site.check_in("a")
        await site.post("pin", node="a", threshold=math.exp(-5))
        before = (await site.nodes())["a"]
        await site.check_in("a")
        after = (await site.nodes())["a"]
    assert (before["confirmed"], before["range_m"]) == (False, 2.996)
    assert (after["confirmed"], after["range_m"], after["pinned"]) == (True, 5, True)


async def test_a_broken_sensor_is_a_blind_spot(tmp_path):
    async with served(write_site(tmp_path, heal=False)) as site:
        for node in "abc":
            await site.check_in(node, faults=SENSOR_FAULT * (node == "c"))

        async def fresh():
            coverage = await site.get("coverage")
            return not coverage["stale"] and coverage

        coverage = await eventually(fresh)
    # Between x = 8.2 and 9 the range of b ends, which leaves 13.1 of the 48 square metres.
    assert coverage["expected"]["loss"] == pytest.approx(0.27, abs=0.01)
    assert coverage["blind_spots"][0]["x"] > 9
    assert min(x for x, _ in coverage["lost_at"]) > 8


async def test_alarms_page_back_in_order_of_arrival(tmp_path):
    async with served(write_site(tmp_path)) as site:
        for seq, age_ms in enumerate([0, 60_000, None], start=1):
            await site.report("b", seq=seq, age_ms=age_ms)
        newest = (await site.get("alarms?limit=2"))["alarms"]
        older = (await site.get(f"alarms?before={newest[-1]['number']}"))["alarms"]
        await until(lambda: len(site.mqtt.json("alarm")) == 3)
        for query in ("limit=0", "limit=501", "limit=x", "limit=²", "before=-1", f"before={'9' * 5000}"):
            assert (await site.request("GET", f"api/v1/alarms?{query}")).status == 400, query
    assert [alarm.pop("number") for alarm in newest + older] == [3, 2, 1]
    assert newest + older == site.mqtt.json("alarm")[::-1]


async def test_bad_orders_change_nothing_and_say_why(tmp_path):
    async with served(write_site(tmp_path)) as site:
        for route, body, cause in [
            ("pin", {"node": "nobody", "threshold": 0.1}, "no node 'nobody'"),
            ("pin", {"node": "a"}, "threshold: field required"),
            ("pin", {"node": "a", "threshold": 0}, "floor"),
            ("pin", {"node": "a", "threshold": True}, "threshold"),
            ("pin", {"node": "a", "threshold": math.nan}, "threshold"),
            ("pin", {"node": "a", "threshold": 1e39}, "threshold"),
            ("pin", {"node": "a", "threshold": 0.1, "slot": 1}, "slot"),
            ("freeze", {"frozen": "no"}, "frozen"),
            ("rollback", {"plan": 99}, "no plan 99"),
            ("rollback", {"plan": 10**30}, "plan"),
            ("apply", {"preview": 1}, "out of date"),
        ]:
            assert cause in (await site.post(route, 400, **body))["error"]
        for data, status in [(b"", 400), (b"\xff", 400), (b"[" * 9999, 400), (b" " * 99999, 413)]:
            response = await site.request("POST", "api/v1/pin", data=data, headers=site.bearer)
            assert (response.status, list(json.loads(response.data))) == (status, ["error"])
        status = await site.get("status")
    assert (status["plan"]["id"], status["nodes"]["pinned"], status["learning"]["frozen"]) == (1, 0, False)


async def test_a_preview_goes_stale_when_the_plan_changes(tmp_path):
    async with served(write_site(tmp_path), 0.001) as site:
        await site.post("preview", 202)
        await until(lambda: site.gateway.pilot.preview)
        preview = await site.get("preview")
        assert preview["proposed"]["tx_per_event"] < preview["current"]["tx_per_event"]
        assert (preview["state"], (await site.get("status"))["plan"]["id"]) == ("ready", 1)
        await site.post("pin", node="a", threshold=0.0005)
        assert (await site.get("preview"))["state"] == "stale"
        await site.post("apply", 400, preview=preview["id"])


async def test_metrics_name_every_node_once(tmp_path):
    odd = 'say "hi"\\ ü'
    nodes = [(odd, 0, 0, ""), *((f"n{number}", number / 25, 2, "") for number in range(250))]
    async with served(write_site(tmp_path, nodes)) as site:
        await site.check_in(odd, battery_mv=3700)
        await site.report("n249")
        text = (await site.request("GET", "metrics")).data.decode()
    parsed = list(text_string_to_metric_families(text))
    families = {family.name: family.samples for family in parsed}
    assert len(families) == len(parsed)
    up = {sample.labels["node"]: sample.value for sample in families["hushnet_node_up"]}
    assert len(up) == 251 and [node for node in up if up[node]] == [odd, "n249"]
    assert [sample.value for sample in families["hushnet_node_battery_volts"]] == [3.7]
    assert families["hushnet_alarms"][0].value == families["hushnet_healthy"][0].value == 1


async def test_health_follows_the_broker(tmp_path):
    async def answers(status):
        return (await site.request("GET", "health")).status == status

    with Mosquitto(tmp_path) as mosquitto:
        async with served(write_site(tmp_path, broker=str(mosquitto.address))) as site:
            assert await answers(200)
            mosquitto.stop()
            await eventually(lambda: answers(503))
            assert "broker" in (await site.get("status"))["troubles"][0]
            mosquitto.start()
            await eventually(lambda: answers(200))


async def test_an_alarm_that_cannot_be_stored_is_still_shown(tmp_path):
    async with served(write_site(tmp_path)) as site:
        with closing(sqlite3.connect(tmp_path / "hushnet-data" / "hushnet.db")) as other:
            other.execute("BEGIN IMMEDIATE")
            await site.report("a", counter="store_errors")
            [alarm] = await eventually(lambda: alarms_of(site))
            assert (alarm["node"], alarm["number"]) == ("a", None)
            assert (await site.request("GET", "health")).status == 503
        await site.report("a")
        assert await alarms_of(site) == [alarm | {"number": 1, "time": ANY, "received": ANY}]


async def alarms_of(site):
    return (await site.get("alarms"))["alarms"]


async def test_only_a_picture_is_served_as_the_floor_plan(tmp_path, caplog):
    async with served(write_site(tmp_path, floor_plan="site.toml")) as site:
        assert (await site.get("site"))["floor_plan"] is None
        assert (await site.request("GET", "api/v1/floor-plan")).status == 404
    assert "must be a PNG" in caplog.text
    with pytest.raises(InputError, match=r"floor_plan_bounds.*left, bottom"):
        load_settings(write_site(tmp_path, floor_plan_bounds=[0, 4, 12, 0]))


@given(st.lists(st.tuples(st.integers(1, 3000), st.floats(0, 1)), max_size=400))
def test_the_chart_keeps_every_event_and_every_loss(stretches):
    points = chart_points([Point(at, events, loss, 1, 0, 2) for at, (events, loss) in enumerate(stretches)])
    assert len(points) <= MOST_CHART_POINTS + 1
    assert sum(point["events"] for point in points) == sum(events for events, _ in stretches)
    lost = sum(point["events"] * point["loss"] for point in points)
    assert lost == pytest.approx(sum(events * loss for events, loss in stretches))
