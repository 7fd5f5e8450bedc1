import pytest

from support.board import Board, plain_broker
from support.board_broker import ScriptedBroker


@pytest.fixture(autouse=True)
def no_password_from_the_environment(monkeypatch):
    monkeypatch.delenv("HUSHNET_WIFI_PASSWORD", raising=False)


@pytest.fixture
def broker():
    with ScriptedBroker() as running:
        yield running


@pytest.fixture
def board(tmp_path):
    with Board(tmp_path / "board") as one:
        yield one


@pytest.fixture
def node(board, broker):
    """Installs the firmware for `broker` with the given keys of board.toml, and returns the board."""
    return lambda **keys: board.install(**plain_broker(broker.port) | keys)
