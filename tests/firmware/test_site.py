"""The bundle on MicroPython against real brokers with TLS and access rules, and the real coordinator."""

import asyncio
import json
import socket
import time
from contextlib import ExitStack

import numpy as np
import pytest
from click.testing import CliRunner

from hushnet.cli.main import main
from hushnet.coordinator.gateway.runtime import open_gateway
from hushnet.coordinator.security.issuing import issue
from support.board import DEEP_SLEEP, FOREVER, Board, write_board_file
from support.board_site import endurance, site_of
from support.brokers import until, watching
from support.secure import secure_site
from support.sites import plan_of

BOARDS = 20
KINDS = [
    {"sleep": "light", "sample_ms": 250},
    {"sleep": "deep", "sample_ms": 2000},
    {"sleep": "deep", "wake_pin": 4},
    {"sleep": "deep", "wake_pin": 4, "chip": "esp32c3", "adc_pin": 3},
    {"sleep": "light", "wake_pin": 4, "chip": "esp32s3", "adc_pin": 3},
]


def bundled(folder, node, credentials, keys):
    board = Board(folder, has_ext0=keys.get("chip") != "esp32c3")
    board_file = write_board_file(folder / "board.toml", holdoff_ms=0, **keys)
    options = ["-o", board.flash, "--node", node, "--board", board_file, "--credentials", credentials]
    assert CliRunner().invoke(main, ["firmware", *map(str, options)]).exit_code == 0
    return board


async def sense(boards, levels_mv):
    """Hold each board's sensor at its level until it has been sampled, then likewise at rest."""
    for levels in (levels_mv.tolist(), [None] * len(boards)):
        for board, mv in zip(boards, levels, strict=True):
            board.hold(mv)
        for board, mv in zip(boards, levels, strict=True):
            await until(lambda board=board, mv=mv: board.values("sampled")[-1:] == [mv or 100])


async def radios_off(boards):
    for board in boards:
        await until(
            lambda board=board: max(board.times("radio off"), default=0) > board.times("radio on")[-1]
        )
    return [len(board.times("radio on")) for board in boards]


async def test_twenty_boards_across_deep_sleep_tick_wrap_and_power_loss(tmp_path):
    site = site_of(BOARDS)
    ids, thresholds = site.nodes.ids, 1000.0 + 10 * np.arange(BOARDS)
    async with secure_site(tmp_path, ids) as secure:
        boards = [
            bundled(tmp_path / node, node, secure.credentials, KINDS[at % len(KINDS)])
            for at, node in enumerate(ids)
        ]
        async with (
            watching(secure.address("operator"), "hushnet/site/alarm") as watcher,
            open_gateway(site, secure.settings, plan_of(site, thresholds)) as gateway,
        ):
            coordinator = gateway.coordinator

            def stored():
                return [row for _, row in coordinator.store.reports_after(0)]

            with ExitStack() as stack:
                for board in boards:
                    stack.enter_context(board).switch_on()
                await until(lambda: all(member.confirmed for member in coordinator.roster.members))
                sleepers = [
                    board for at, board in enumerate(boards) if KINDS[at % len(KINDS)]["sleep"] == "deep"
                ]
                await until(lambda: all(board.times("deep sleep") for board in sleepers))
                wakes = await radios_off(boards)

                await sense(boards, thresholds - 1)
                assert (await radios_off(boards), stored()) == (wakes, [])
                assert all(DEEP_SLEEP in board.values("start") for board in sleepers)

                await sense(boards, thresholds)
                await until(lambda: len(stored()) == BOARDS)
                await radios_off(boards)

                # An alarm that can't be sent, a power cut, and a new plan while the boards are off.
                for board in boards:
                    board.change(wifi_down=FOREVER)
                await sense(boards, thresholds + 500)
                for board in boards:
                    board.switch_off()
                coordinator.apply(plan_of(site, thresholds - 300), "lower", time.time())
                gateway.service.flush()
                for board in boards:
                    board.switch_on()
                await sense(boards, thresholds - 2)  # Still below the threshold that flash holds.
                for board in boards:
                    board.change(wifi_down=[])
                await until(lambda: all(member.confirmed for member in coordinator.roster.members))

                await sense(boards, thresholds - 3)
                await until(lambda: len(stored()) >= 3 * BOARDS)
                await until(
                    lambda: {row.alarm for row in stored()} == {one["id"] for one in watcher.json("alarm")}
                )
            rows = stored()
    for node, threshold, board in zip(ids, thresholds, boards, strict=True):
        first, cut_off, last = [row for row in rows if row.node == node]
        assert [first.reading, cut_off.reading, last.reading] == [threshold, threshold + 500, threshold - 3]
        assert first.boot == cut_off.boot != last.boot
        assert first.at and last.at and cut_off.at is None
        assert "Traceback" not in board.console()


async def test_ten_thousand_events_in_96_kb_without_growing(tmp_path):
    run = await endurance(tmp_path, 10_000, report_every=500)
    assert (run.starts, run.console, run.reports, run.journalled) == (1, "", 20, 10_000)
    quarter = len(run.heap_bytes) // 4
    # The smallest block is 32 bytes, so a leak at each wake would add over 2,000 between these.
    assert min(run.heap_bytes[-quarter:]) <= min(run.heap_bytes[quarter : 2 * quarter]) + 512


async def test_a_board_takes_its_config_from_the_embedded_broker_in_its_first_wake(tmp_path, board):
    site = site_of(1)
    async with (
        secure_site(tmp_path, site.nodes.ids, kind="embedded") as secure,
        open_gateway(site, secure.settings, plan_of(site, 1000.0)) as gateway,
    ):
        board.install(site.nodes.ids[0], secure.credentials)
        await asyncio.to_thread(
            board.run_until, 60_000, pulses=[[20_000, 25_000, 900], [40_000, 45_000, 1500]]
        )
        assert [row.reading for _, row in gateway.coordinator.store.reports_after(0)] == [1500]
    assert len(board.times("radio on")) == 2


@pytest.mark.parametrize(
    ("wrong", "complaint"),
    [("ca", "not correctly signed"), ("broker_host", "does not match"), ("password", "refused the login")],
)
async def test_a_wrong_ca_name_or_password_gets_nowhere(tmp_path, board, wrong, complaint):
    async with secure_site(tmp_path, ["n1"]) as secure:
        if wrong == "ca":
            issue(tmp_path / "other", "site", ["n1"], "localhost", secure.port)
            (secure.credentials / "ca.crt").write_bytes((tmp_path / "other/ca.crt").read_bytes())
        path = board.install("n1", secure.credentials, broker_ip="127.0.0.1").flash / "hushnet.json"
        path.write_text(
            json.dumps(json.loads(path.read_bytes()) | {wrong: "other"}, ensure_ascii=False), "utf-8"
        )
        assert complaint in board.run_until(1000).console()


def test_a_broker_that_is_silent_in_the_handshake_does_not_hold_a_node(tmp_path, board):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        issue(tmp_path / "credentials", "site", ["n1"], "127.0.0.1", silent.getsockname()[1])
        board.install("n1", tmp_path / "credentials", deadline_ms=1000).run_until(1400)
    assert board.times("radio off")[0] - board.times("radio on")[0] < 2000
    assert "no answer before the deadline" in board.console()


def test_flash_finds_every_node_of_a_credentials_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    issue(tmp_path / "credentials", "hall", ["n10", "n2", "a/é"], "gateway.local", 8883)
    write_board_file(tmp_path / "board.toml")
    lines = CliRunner().invoke(main, ["flash", "no-port", "--all", "--dry-run"]).output.splitlines()
    assert [line.split()[1] for line in lines[::2]] == ["a/é", "n2", "n10"]
    assert lines[0].endswith("broker gateway.local:8883 with TLS")
    assert "node n3 has no login" in CliRunner().invoke(main, ["flash", "no-port", "n3", "--dry-run"]).output
