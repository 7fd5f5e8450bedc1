"""`hushnet firmware`, and the board file that it shares with `flash`."""

import json
import re
import shutil
import stat
import subprocess
import sys

import pytest
from click.testing import CliRunner

from hushnet.cli.boards.board_file import read_board
from hushnet.cli.boards.node_files import node_files
from hushnet.cli.main import main
from hushnet.coordinator.errors import InputError
from support.board import plain_broker, write_board_file
from support.tools import ROOT


def firmware(*arguments):
    return CliRunner().invoke(main, ["firmware", *map(str, arguments)])


def test_the_bytecode_is_at_most_32_kb(tmp_path):
    assert firmware("-o", tmp_path / "new").exit_code == 0
    assert {path.name for path in (tmp_path / "new").iterdir()} == {"main.py", "lib", "package.json"}
    files = [path for path in (tmp_path / "new/lib").rglob("*") if path.is_file()]
    assert {path.suffix for path in files} == {".mpy"}
    assert sum(path.stat().st_size for path in files) <= 32_000


def test_mip_installs_the_package(tmp_path, board):
    firmware("-o", tmp_path / "new")
    connect = [sys.executable, "-m", "mpremote", "connect", board.plug_in().port, "resume"]
    subprocess.run([*connect, "mip", "--target", "lib", "install", tmp_path / "new/package.json"], check=True)
    for path in (tmp_path / "new/lib").rglob("*.mpy"):
        assert (board.flash / path.relative_to(tmp_path / "new")).read_bytes() == path.read_bytes()


def test_a_bundle_replaces_a_bundle_but_not_another_program(tmp_path):
    firmware("-o", tmp_path, "--source")
    assert (tmp_path / "lib/hushnet/node/logic.py").read_bytes() == (ROOT / "node/logic.py").read_bytes()
    firmware("-o", tmp_path)
    assert not list((tmp_path / "lib").rglob("*.py"))

    (tmp_path / "main.py").write_text("mine")
    result = firmware("-o", tmp_path)
    assert (result.exit_code, (tmp_path / "main.py").read_text()) == (2, "mine")


def test_a_nodes_settings_are_private(tmp_path):
    board_file = write_board_file(tmp_path / "board.toml", **plain_broker(1883))
    result = firmware("-o", tmp_path / "new", "--node", "a/é", "--board", board_file)
    settings = tmp_path / "new/hushnet.json"
    assert json.loads(settings.read_bytes())["node"] == "a/é"
    assert stat.S_IMODE(settings.stat().st_mode) == 0o600
    assert "secret" not in result.output


def test_the_host_writes_exactly_the_settings_that_the_board_declares(tmp_path):
    board_file = write_board_file(tmp_path / "board.toml", **plain_broker(1883))
    written = json.loads(node_files(board_file, "n1", None).files["hushnet.json"])
    declared = re.findall(r"^    (\w+): ", (ROOT / "node/board/settings.py").read_text(), re.MULTILINE)
    assert set(written) == set(declared)


@pytest.mark.parametrize(
    "example", sorted((ROOT / "deploy/boards").glob("*.toml")), ids=lambda path: path.stem
)
def test_the_examples_run(example, board, broker, monkeypatch):
    folder = shutil.copytree(example.parent, board.folder / "examples")
    keys = "".join(f"{key} = {value!r}\n" for key, value in plain_broker(broker.port).items())
    (folder / example.name).write_text(keys + example.read_text())
    monkeypatch.setenv("HUSHNET_WIFI_PASSWORD", "from-the-environment")
    assert firmware("-o", board.flash, "--node", "n1", "--board", folder / example.name).exit_code == 0
    world = {"rest_mv": 700, "comparator_mv": 800, "has_ext0": "c3" not in example.name}
    board.run_until(8000, wifi=["my-network", "from-the-environment"], **world)
    assert broker.checkins[-1].config_version == 1
    assert not broker.checkins[-1].faults & 1


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"chip": "esp8266"}, "chip: must be one of esp32,"),
        ({"adc_pin": 25}, "adc_pin: 25 is not an ADC pin that works while Wi-Fi is on; the esp32 has 32,"),
        ({"adc_pin": True}, "adc_pin: it should be a valid integer"),
        ({"chip": "ESP32-C3", "adc_pin": 3, "wake_pin": 6}, "wake_pin: 6 is not a pin that can wake"),
        ({"battery_pin": 34}, "pin 34 is given two jobs"),
        ({"adc_pin": None}, "no sensor"),
        ({"floor": None}, "floor: it is missing"),
        ({"sampel_ms": 5}, "sampel_ms: no such key; did you mean sample_ms"),
        ({"calibration": [[1, 2], [1, 3]]}, "two points have the same mV"),
        ({"ip": "10.0.0.5", "router": "10.0.0.1"}, "ip: write it like"),
        ({"wifi_password": "secret"}, "wifi_password: it must be 8 to 64 bytes"),
        ({"wifi_password": ["secret"]}, "wifi_password: it should be a valid string"),
        ({"wifi_password": None}, "HUSHNET_WIFI_PASSWORD"),
        ({"site": None}, "site: broker_host needs it"),
        ({"version": 2}, "version: it should be 1"),
        ({"ca_file": "board.toml"}, "not a certificate"),
        ({"adc_pin": None, "sensor_file": "board.toml", "calibration": [[1, 2], [3, 4]]}, "only to adc_pin"),
    ],
)
def test_a_bad_board_file_is_explained_without_its_secrets(tmp_path, keys, complaint):
    path = write_board_file(tmp_path / "board.toml", **plain_broker(1883) | keys)
    with pytest.raises(InputError, match=complaint) as caught:
        node_files(path, "n1", None)
    assert str(caught.value).startswith(str(path))
    assert "secret" not in str(caught.value).removeprefix(str(path))


def test_a_sensor_file_that_does_not_compile_is_refused_with_its_line(tmp_path):
    (tmp_path / "mine.py").write_text("x = 1\ndef read(:\n")
    path = write_board_file(tmp_path / "board.toml", adc_pin=None, sensor_file="mine.py", **plain_broker(1))
    with pytest.raises(InputError, match=r"mine\.py.*line 2"):
        node_files(path, "n1", None)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_nodes_own_table_wins(tmp_path, encoding):
    path = write_board_file(tmp_path / "board.toml")
    path.write_text(path.read_text("utf-8") + '[nodes."é 1"]\nfloor = 300\n', encoding, newline="\r\n")
    assert [read_board(path, node).floor for node in ("é 1", "other")] == [300, 200]
