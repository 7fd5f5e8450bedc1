from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from hushnet.cli.table_options import table_options
from hushnet.coordinator.files import site_toml
from hushnet.coordinator.files.site_toml import load_settings, read_model
from hushnet.coordinator.settings import Settings
from hushnet.coordinator.settings.base import Group
from hushnet.coordinator.settings.tables import TableSettings

NODES = 'nodes = "nodes.csv"\n'
ZONE = '[[zones]]\narea = "5x5"\nweight = 1\n'


def test_a_table_stands_for_a_site():
    settings = load_settings("in/nodes.csv", slots=2, eta=None, holes=())
    assert settings == Settings(nodes=Path("in/nodes.csv"), slots=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_overrides_win_and_paths_start_at_the_file(save, encoding):
    text = "nodes = 'in\\Küche.csv'\r\nplan = 'p.csv'\r\nreadings = '/r.csv'\r\nseed = 5\r\nslots = 3\r\n"
    path = save(text, "Site.TOML", encoding)
    settings = load_settings(path, seed=0, slots=None, plan="mine.csv")
    assert (settings.seed, settings.slots) == (0, 3)
    assert (settings.nodes, settings.data_dir) == (path.parent / "in/Küche.csv", path.parent / "hushnet-data")
    assert (settings.plan, settings.readings) == (Path("mine.csv"), Path("/r.csv"))


def test_nested_paths_start_at_the_file_too(save, monkeypatch):
    class Layer(Group):
        image: Path

    class Layered(Settings):
        layers: tuple[Layer, ...]

    monkeypatch.setattr(site_toml, "Settings", Layered)
    path = save(NODES + '[[layers]]\nimage = "a.png"\n', "site.toml")
    assert load_settings(path).layers[0].image == path.parent / "a.png"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NODES + "\nmax-los = 0.1\n", "line 3: max-los: unknown key; did you mean max_loss?"),
        ('node = "n.csv"\n', "line 1: node: unknown key; did you mean nodes?"),
        (NODES + ZONE * 2 + "wieght = 2\n", "line 8: zones[2].wieght: unknown key; did you mean weight?"),
        (NODES + ZONE + "seed = 2\n", "line 5: zones[1].seed: unknown key; it belongs at the top"),
        (NODES + '[[zones]]\narea = "5x5"\n', "line 2: zones[1].weight: missing"),
        ("[site]\n" + NODES, "line 1: site: unknown key; its keys belong at the top"),
        (NODES + '[columns]\nlatt = "a"\n', "line 3: columns.latt: unknown key; did you mean lat?"),
        (NODES + "max_loss = 5\n", "line 2: max_loss: should be less than 1 (got 5)"),
        (NODES + "eta = nan\n", "line 2: eta: should be a finite number"),
        (NODES + "slots = true\n", "line 2: slots: should not be true or false"),
        (NODES + "area = [[0, 0], [1, 'a']]\n", "line 2: area[2][2]: should be a valid number"),
        (NODES + 'encoding = "rot13"\n', "line 2: encoding: not a known encoding"),
        (NODES + "new_key = 1\nversion = 2\n", "line 3: version: 2 is newer"),
        (NODES + "max_loss = 0,05\n", "decimal point"),
        (NODES + "area = 41x32\n", "put text in quotes"),
        (NODES * 2, "line 2: not valid TOML: this key is set twice"),
        ('nodes = "data\\nodes.csv"\n', "line 1: nodes: a backslash"),
        ('nodes = "C:\\data.csv"\n', "single quotes"),
        ('nodes = ""\n', "line 1: nodes: the path is empty"),
        ("", "nodes: missing"),
    ],
)
def test_refusals_name_the_file_line_and_key(save, refusal, text, message):
    path = save(text, "site.toml")
    found = refusal(load_settings, path)
    assert found.startswith(str(path))
    assert message in found


def test_a_bad_override_is_named_by_its_flag(save, refusal):
    path = save(NODES + "max_loss = 0.1\n", "site.toml")
    assert refusal(load_settings, path, max_loss=2) == "--max-loss: should be less than 1 (got 2)"
    assert "did you mean lat?" in refusal(load_settings, path, columns=("latt=a",))


@pytest.mark.parametrize(
    "line", ["broker = 73519", 'brokr = "73519"', "broker = mqtt://u:73519@h", 'slots = "mqtt://u:73519@h"']
)
def test_secrets_are_not_echoed(save, refusal, line):
    assert "73519" not in refusal(load_settings, save(NODES + line, "site.toml"))


def test_table_flags_match_the_settings_and_leave_the_file_alone(save):
    @click.command()
    @table_options
    def command(**flags):
        return flags

    def flags(*args):
        return CliRunner().invoke(command, args, standalone_mode=False).return_value

    assert flags() == dict.fromkeys(TableSettings.model_fields)
    path = save(NODES + "skip_bad_rows = true\nnot_heard = -200\n", "site.toml")
    settings = load_settings(path, **flags("--columns", "id=a, x=b", "--columns", "y=c"))
    assert settings.columns == {"id": "a", "x": "b", "y": "c"}
    assert (settings.skip_bad_rows, settings.not_heard) == (True, "-200")


def test_other_models_get_the_same_checks(save, refusal):
    class Scenario(Group):
        version: int = 2
        packet_loss: float = 0

    assert read_model(save("version = 2\npacket_loss = 0.5"), Scenario).packet_loss == 0.5
    assert "line 1: version: 3 is newer" in refusal(read_model, save("version = 3"), Scenario)
    assert "did you mean packet_loss?" in refusal(read_model, save("paket_loss = 1"), Scenario)
