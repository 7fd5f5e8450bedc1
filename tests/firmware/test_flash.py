"""`hushnet flash`, through the real mpremote and a pseudo-terminal, to a MicroPython process."""

import importlib.util
import json
import re
import subprocess
import time

import pytest
from click.testing import CliRunner

from hushnet.cli.boards import flashing, tools
from hushnet.cli.boards.chips import CHIPS
from hushnet.cli.boards.device import Description, Device
from hushnet.cli.boards.node_files import node_files
from hushnet.cli.main import main
from support.board import WIFI, firmware, plain_broker, write_board_file

PASSWORD = "mqtt-secret-2"


@pytest.fixture
def flash(tmp_path, broker, monkeypatch):
    """Runs the command, and checks that no secret shows in its output or in a child's arguments."""
    write_board_file(tmp_path / "board.toml", username="n", password=PASSWORD, **plain_broker(broker.port))
    monkeypatch.chdir(tmp_path)
    started, start = [], subprocess.Popen.__init__

    def note_and_start(self, arguments, **options):
        started.append(repr(arguments) + repr(options.get("env")))
        start(self, arguments, **options)

    def run(*arguments, typed=None):
        with monkeypatch.context() as patch:
            patch.setattr(subprocess.Popen, "__init__", note_and_start)
            result = CliRunner().invoke(main, ["flash", *arguments], input=typed, catch_exceptions=False)
        assert not re.search(f"{PASSWORD}|{WIFI[1]}", result.output + "".join(started))
        return result

    return run


def wait_for(condition):
    deadline_s = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline_s
        time.sleep(0.05)


def make_image(path, chip, whole=True):
    head = b"\xe9" + bytes(11) + CHIPS[chip].image_id.to_bytes(2, "little")
    path.write_bytes(head.ljust(0x8000 - CHIPS[chip].flash_offset, b"\xff") + (b"\xaa\x50" if whole else b""))
    return str(path)


def test_a_board_is_flashed_tested_and_started(flash, board, broker):
    (board.flash / "main.py").write_text("mine = 1\n")
    (board.flash / "lib/hushnet/node").mkdir(parents=True)
    (board.flash / "lib/hushnet/node/logic.py").write_text("stale")
    board.change(noise_mv=10)
    result = flash(board.plug_in().port, "n1", "--self-test", "--self-test-s", "1")
    assert result.exit_code == 0, result.output
    assert all((board.flash / path).read_bytes() == data for path, data in firmware().items())
    assert (board.flash / "main.py.old").read_text() == "mine = 1\n"
    assert not (board.flash / "lib/hushnet/node/logic.py").exists()
    assert "reading: " in result.output
    assert "threshold: 1000" in result.output
    assert 110 < float(re.search(r"suggested floor: (\S+)", result.output)[1]) < 160
    wait_for(lambda: any(checkin.config_version for checkin in broker.checkins))


def test_a_running_node_is_stopped_for_a_self_test_and_started_again_even_if_it_fails(flash, node, broker):
    board = node(sleep="none").plug_in()
    wait_for(lambda: board.times("radio off"))
    broker.login_code = 5
    board.change(rest_mv=300)
    result = flash(board.port, "--self-test", "--self-test-s", "1")
    assert result.exit_code == 2
    assert "login failed" in result.output
    assert "did not vary" in result.output
    assert "the noise reaches the floor in force, 200; raise it in the board file" in result.output
    wait_for(lambda: board.values("watchdog") == [30_000, 3_600_000, 30_000])


def test_a_sleeping_board_is_caught_after_a_press_of_reset_and_flashed_again(flash, node, monkeypatch):
    board = node(sleep="deep", wake_pin=4).plug_in()
    wait_for(lambda: board.times("deep sleep"))

    def press_reset(line):
        if "reset button" in line:
            board.switch_off()
            board.switch_on()

    monkeypatch.setattr(flashing, "note", press_reset)
    result = flash(board.port, "n1", "--self-test", "--self-test-s", "1")
    assert result.exit_code == 0, result.output
    assert board.values("start")[:2] == [1, 1]


def test_a_garbled_copy_is_found_and_the_board_is_not_started(flash, board):
    board.change(garble="sample_ms")
    result = flash(board.plug_in().port, "n1")
    assert result.exit_code == 2
    assert "differs on the board" in result.output
    assert not (board.flash / "main.py").exists()


def test_boards_in_turn_and_the_same_board_is_not_taken_twice(flash, board, monkeypatch):
    flashed = []

    def swap_boards(line):
        if "still the board of node n1" in line:
            flashed.append(json.loads((board.flash / "hushnet.json").read_bytes())["node"])
            board.change(board_id="two")

    monkeypatch.setattr(flashing, "note", swap_boards)
    result = flash(board.plug_in().port, "n1", "n2", typed="\n\n\n")
    assert result.exit_code == 0, result.output
    assert [*flashed, json.loads((board.flash / "hushnet.json").read_bytes())["node"]] == ["n1", "n2"]


@pytest.mark.parametrize(("chip", "offset"), [("esp32", "0x1000"), ("esp32s3", "0x0"), ("esp32c5", "0x2000")])
def test_a_dry_run_shows_where_the_image_goes_and_touches_nothing(flash, tmp_path, board, chip, offset):
    write_board_file(tmp_path / "board.toml", chip=chip, adc_pin=None, wake_pin=4, **plain_broker(1))
    result = flash(board.plug_in().port, "n1", "--dry-run", "--image", make_image(tmp_path / "a.bin", chip))
    assert result.exit_code == 0
    assert (
        f"--chip {chip} --port {board.port} --baud 460800 write-flash --erase-all {offset} " in result.output
    )
    assert not list(board.flash.iterdir())


def test_the_chip_table_agrees_with_esptool():
    from esptool.targets import CHIP_DEFS

    for name, chip in CHIPS.items():
        known = CHIP_DEFS[name]
        assert (chip.image_id, chip.flash_offset) == (known.IMAGE_CHIP_ID, known.BOOTLOADER_FLASH_OFFSET)


def test_esptool_takes_the_arguments_and_gets_as_far_as_the_port(flash, tmp_path):
    result = flash(str(tmp_path / "no-port"), "n1", "--image", make_image(tmp_path / "a.bin", "esp32"))
    assert result.exit_code == 2
    assert re.search("esptool failed: .*Could not open", result.output)


@pytest.mark.parametrize(
    ("chip", "whole", "complaint"), [("esp32c3", True, "it is for esp32c3"), ("esp32", False, "app-bin")]
)
def test_a_wrong_image_is_refused_before_the_erase(flash, tmp_path, chip, whole, complaint):
    result = flash(str(tmp_path / "no-port"), "n1", "--image", make_image(tmp_path / "a.bin", chip, whole))
    assert (result.exit_code, complaint in result.output) == (2, True)


def test_a_missing_esptool_says_how_to_get_it(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(tools.BoardError, match="pip install esptool"):
        tools.require("esptool")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["n1", "--wait-s", "1"], "can't open it"),
        (["n1", "n1"], "given twice"),
        (["n1", "n2"], "still to do: n1 n2"),
        (["n1", "--credentials", "."], "not both"),
        (["--all"], "run `hushnet credentials`"),
        ([], "give a node id"),
    ],
)
def test_mistakes_are_explained(flash, tmp_path, arguments, complaint):
    result = flash(str(tmp_path / "no-port"), *arguments)
    assert (result.exit_code, complaint in result.output) == (2, True)


def test_two_nodes_with_one_address_are_refused(flash, tmp_path):
    write_board_file(tmp_path / "board.toml", ip="10.0.0.5/24", router="10.0.0.1", **plain_broker(1))
    assert "n1 and n2 both have the ip 10.0.0.5" in flash(str(tmp_path / "no-port"), "n1", "n2").output


@pytest.mark.parametrize(
    ("chip", "machine", "version", "bytecode", "complaint"),
    [
        ("esp32", "TinyPICO with ESP32-PICO-D4", (1, 23), 6, None),
        ("esp32s3", "TinyS3 with ESP32-S3-FN8", (1, 23), 6, None),
        ("esp32", "ESP32C3 module with ESP32C3", (1, 27), 6, "its chip is esp32c3"),
        ("esp32c3", "ESP32C3 module with ESP32C3", (1, 26), 6, "needs 1.27 or later"),
        ("esp32", "ESP32 module with ESP32", (1, 22), 6, "needs 1.23 or later"),
        ("esp32", "ESP32 module with ESP32", (2, 0), 7, "bytecode version 7"),
    ],
)
def test_a_board_that_could_not_run_it_is_refused(tmp_path, chip, machine, version, bytecode, complaint):
    path = write_board_file(tmp_path / "board.toml", chip=chip, adc_pin=None, wake_pin=4, **plain_broker(1))
    flasher = flashing.Flasher(Device("no-port"), firmware(), None, None, 1)
    found = Description("", "esp32", machine, version, bytecode)
    objection = flasher.objection(found, node_files(path, "n1", None))
    assert complaint in objection if complaint else objection is None
