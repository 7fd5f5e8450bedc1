"""The page in headless Chromium, against a real gateway, a real broker and emulated nodes."""

import asyncio
import re
from contextlib import asynccontextmanager

from playwright.async_api import expect

from hushnet.emulator.api import real_time_run
from support.brokers import until
from support.browser import PHONE, browser_tab
from support.served import FORMULA, MARKUP, THRESHOLD, eventually, served, write_site
from support.tools import free_port

QUICK = {"checkin_s": 1, "missed_checkins": 5, "group_window_s": 0.3}


@asynccontextmanager
async def live_site(folder, thresholds=THRESHOLD, **keys):
    async with served(write_site(folder, **QUICK | keys), thresholds) as site:
        gateway = site.gateway
        async with real_time_run(
            gateway.coordinator.site, gateway.settings, gateway.service.address, 2.5
        ) as run:
            await run.configured()
            yield site, run


def row(tab, node):
    return tab.locator(f'#node-rows tr[data-key="{node}"]')


async def map_point(tab, x, y):
    """The pixel of a place on the 12 x 4 m site, which fills the map's width but for 16 px a side."""
    box = await tab.locator("#map").bounding_box()
    scale = (box["width"] - 32) / 12
    return {"x": 16 + x * scale, "y": box["height"] / 2 - (y - 2) * scale}


async def looks_blind(tab, x, y):
    """Hatching is orange; covered ground is blue-green."""
    red, _, blue, _ = await tab.locator("#map-ground").evaluate(
        "(canvas, {x, y}) => [...canvas.getContext('2d').getImageData(x, y, 1, 1).data]",
        await map_point(tab, x, y),
    )
    return red > blue


async def looks_covered(tab, x, y):
    return not await looks_blind(tab, x, y)


async def test_an_alarm_appears_a_node_is_pinned_and_a_dead_node_is_covered(tmp_path):
    async with live_site(tmp_path) as (site, run), browser_tab(site.page.url) as tab:
        fleet = run.world.fleet
        await expect(tab.locator("#tile-nodes strong")).to_have_text("3 of 3")
        await expect(tab.locator("#alarms-empty")).to_be_visible()

        await run.play(1)
        alarm = (await until(lambda: site.mqtt.json("alarm")))[0]
        await expect(tab.locator(f'#alarms li[data-key="{alarm["id"]}"] button')).to_have_text(alarm["node"])
        await expect(tab.locator("#alarm-news")).to_contain_text("Alarm from")
        await expect(tab.locator("#chart-reports")).to_have_attribute(
            "aria-label", re.compile("equal threshold")
        )

        await tab.locator("#map").click(position=await map_point(tab, 2, 2))
        await expect(tab.locator("#node-name")).to_have_text("Node a")
        await tab.get_by_label("Threshold to pin").fill("0,03125")
        await tab.get_by_role("button", name="Pin", exact=True).click()
        await tab.get_by_label("Token", exact=True).fill("not the token")
        await tab.keyboard.press("Enter")
        await expect(tab.locator("#unlock-error")).to_contain_text("not this gateway's token")
        assert not site.gateway.pilot.pins
        await tab.get_by_label("Token", exact=True).fill(site.page.token)
        await tab.keyboard.press("Enter")
        await expect(row(tab, "a").locator("td").nth(2)).to_have_text("0.03125, pinned")
        assert fleet.nodes[0].threshold == 0.03125

        fleet.kill(2)
        await expect(row(tab, "c").locator(".badge")).to_have_text("dead")
        await expect(tab.locator("#tile-nodes")).to_contain_text("1 dead")
        await expect(tab.locator("#plans li").first).to_contain_text("take over from dead c")
        await expect(row(tab, "b").locator("td").nth(2)).to_have_text(re.compile(r"^0\.00\d+$"))
        assert fleet.nodes[1].threshold < 0.01
        await eventually(lambda: looks_covered(tab, 11, 2.5))


async def test_the_users_words_stay_text(tmp_path):
    nodes = [("<i>a</i>", 2, 2, MARKUP), ("..", 6, 2, FORMULA)]
    async with served(write_site(tmp_path, nodes, heal=False)) as site:
        await site.report("<i>a</i>")
        async with browser_tab(f"{site.page.url}#token={site.page.token}") as tab:
            await expect(tab.locator("#node-rows .label")).to_have_text([FORMULA, MARKUP])
            await expect(tab.locator("#alarms li")).to_contain_text(f"<i>a</i> {MARKUP}")
            assert site.page.token not in tab.url
            for node, _, _, label in nodes:
                await row(tab, node).get_by_role("button").click()
                await expect(tab.locator("#node-facts")).to_contain_text(label)
                await tab.get_by_role("button", name="Pin to standby").click()
                await expect(tab.locator("#plans")).to_contain_text(f"pinned {node} to standby")
            assert await tab.locator("main img, main b, main i").count() == 0
            assert await tab.evaluate("window.broken") is None


async def test_replan_roll_back_and_freeze_by_keyboard(tmp_path):
    async def press(name):
        await tab.get_by_role("button", name=name, exact=True).focus()
        await tab.keyboard.press("Enter")

    async with (
        live_site(tmp_path, 2**-10, checkin_s=60) as (site, run),
        browser_tab(f"{site.page.url}#token={site.page.token}") as tab,
    ):
        nodes = run.world.fleet.nodes
        await press("Preview a replan")
        await expect(tab.locator("#preview-note")).to_contain_text("meets the loss target")
        await expect(tab.locator("#preview-figures tbody tr")).to_have_count(3)
        assert site.gateway.coordinator.current.id == 1
        await tab.keyboard.press("Tab")
        await tab.keyboard.press("Enter")
        await expect(tab.locator("#plans li").first).to_contain_text("applied a replan")
        await until(lambda: any(node.threshold != 2**-10 for node in nodes))

        await press("Roll back to plan 1")
        await press("Roll back")
        await expect(tab.locator("#tile-plan")).to_contain_text("learning frozen")
        await until(lambda: all(node.threshold == 2**-10 for node in nodes))
        await press("Resume learning")
        await until(lambda: not site.gateway.pilot.frozen)
        await press("Freeze learning")
        await until(lambda: site.gateway.pilot.frozen)


async def test_the_map_shows_the_floor_plan_and_blind_spots(tmp_path):
    (tmp_path / "floor.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 12 4">'
        '<rect width="6" height="2" fill="red"/></svg>'
    )
    async with served(write_site(tmp_path, floor_plan="floor.svg")) as site:
        await site.check_in("a")
        await site.check_in("b")
        async with browser_tab(site.page.url) as tab:
            await expect(tab.locator("#blind-spots button").first).to_contain_text("% at (1")
            assert await looks_blind(tab, 11, 1) and await looks_covered(tab, 7, 1)
            await tab.get_by_label("Coverage").uncheck()
            await eventually(lambda: looks_covered(tab, 11, 1))
            # The picture's red quarter is its upper left.
            assert [await looks_blind(tab, *place) for place in [(1, 3), (1, 1), (8, 3)]] == [
                True,
                False,
                False,
            ]


async def test_a_recorded_slotted_site_shows_its_lost_events(tmp_path):
    # Nobody reports the event at 11, 1, and two nodes collide on the one at 4, 3.
    rows = ["1,1,-40,,", "4,3,-50,-50,", "7,1,,-45,", "11,1,,,-80"]
    (tmp_path / "readings.csv").write_text("\n".join(["x,y,a,b,c", *rows]))
    site_file = write_site(tmp_path, readings="readings.csv", channel="slotted")
    async with served(site_file, -60) as site, browser_tab(site.page.url) as tab:
        await expect(tab.locator("#blind-share")).to_contain_text("100.00\xa0% of the recorded events")
        for node in "abc":
            await site.check_in(node)
        await expect(tab.locator("#blind-share")).to_contain_text("stand, 50.00\xa0%")
        await eventually(lambda: looks_covered(tab, 7, 1))
        assert await looks_blind(tab, 11, 1) and await looks_blind(tab, 4, 3)
        await expect(row(tab, "a").locator("td").nth(2)).to_have_text("-60")


async def test_a_phone_elsewhere_unlocks_and_is_told_when_the_gateway_is_gone(tmp_path):
    nodes = [(f"node-{number:04}", number % 50, number // 50, "x" * 60) for number in range(2000)]
    site_file = write_site(tmp_path, nodes, area="50x40", web_port=(port := free_port()))
    async with browser_tab("about:blank", PHONE) as tab:
        async with served(site_file, 0.3) as site:
            await tab.goto(f"http://gateway.test:{port}/")
            await expect(tab.locator("#unlock")).to_be_visible()
            await expect(tab.locator("main")).to_be_hidden()
            await tab.get_by_label("Token", exact=True).fill(site.page.token)
            await tab.keyboard.press("Enter")
            await expect(tab.locator("#node-count")).to_have_text("1 to 20 of 2,000")
            await tab.get_by_role("button", name="Zoom in").tap()
            await expect(tab.locator("#map")).to_have_class("zoomed")
            await tab.get_by_role("searchbox").fill("1999")
            await row(tab, "node-1999").get_by_role("button").tap()
            await tab.get_by_role("button", name="Pin", exact=True).tap()
            await until(lambda: site.gateway.pilot.pins == {"node-1999": 0.3})
            assert await tab.evaluate("document.documentElement.scrollWidth") == PHONE["viewport"]["width"]
        await expect(tab.locator("#banner")).to_contain_text("No answer from the gateway since")
        async with served(site_file, 0.3):
            await expect(tab.locator("#link")).to_have_text("Live")
            await expect(tab.locator("#banner")).to_be_hidden()
            await tab.get_by_role("button", name="Lock").tap()
            await expect(tab.locator("main")).to_be_hidden()


async def test_another_site_in_an_unlocked_browser_gets_nothing(tmp_path):
    async def other_site(reader, writer):
        await reader.read(4096)
        writer.write(b"HTTP/1.0 200 OK\r\nContent-Type: text/html\r\n\r\nanother site")
        writer.close()

    async with (
        served(write_site(tmp_path)) as site,
        await asyncio.start_server(other_site, "127.0.0.1") as other,
        browser_tab(f"{site.page.url}#token={site.page.token}") as tab,
    ):
        await expect(tab.locator("#lock")).to_have_text("Lock")
        await tab.goto(f"http://127.0.0.1:{other.sockets[0].getsockname()[1]}/")
        outcomes = await tab.evaluate(
            """async (url) => (await Promise.allSettled([
                fetch(url + "nodes"),
                fetch(url + "freeze", {method: "POST", mode: "no-cors", body: '{"frozen":true}'}),
            ])).map(({status}) => status)""",
            site.page.url + "api/v1/",
        )
        assert outcomes == ["rejected", "rejected"] and not site.gateway.pilot.frozen
