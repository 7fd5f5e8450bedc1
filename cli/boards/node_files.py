"""The files that make a board one particular node: its settings, the CA and the user's sensor."""

import json
import time
from dataclasses import dataclass, field
from pathlib import Path

from hushnet.cli.boards.access import Access, find_access
from hushnet.cli.boards.board_file import Board, read_board
from hushnet.cli.boards.bundle import SETTINGS_FILE, Files, bytecode
from hushnet.cli.boards.chips import CHIPS
from hushnet.coordinator.errors import InputError

SETTINGS_VERSION = 1
CA_FILE = "hushnet-ca.der"
SENSOR_FILE = "sensor.py"
_HOST_ONLY = {"chip", "sensor_file", "ca_file", "ip", "router", "dns"}


@dataclass(frozen=True)
class NodeFiles:
    board: Board
    access: Access
    files: Files = field(repr=False)

    def summary(self) -> str:
        """One line with no secret in it."""
        board, access = self.board, self.access
        return (
            f"node {access.node} of site {access.site}: {board.chip}, Wi-Fi {board.wifi_ssid}"
            f" ({board.ip or 'DHCP'}), broker {access.host}:{access.port}"
            f" {'with' if access.ca else 'without'} TLS"
        )


def node_files(board_file: Path, node: str, credentials: Path | None) -> NodeFiles:
    if not node.strip() or not node.isprintable():
        raise InputError(f"{node!r} can't be a node id")
    board = read_board(board_file, node)
    access = find_access(board, node, credentials)
    files = {SETTINGS_FILE: _settings(board, access)}
    if access.ca is not None:
        files[CA_FILE] = access.ca
    if board.sensor_file:
        # MicroPython reads a byte-order mark as code.
        files[SENSOR_FILE] = board.sensor_file.read_bytes().removeprefix(b"\xef\xbb\xbf")
        bytecode(str(board.sensor_file), files[SENSOR_FILE])
    return NodeFiles(board, access, files)


def _settings(board: Board, access: Access) -> bytes:
    ifconfig = board.ip and [board.ip.ip, board.ip.netmask, board.router, board.dns or board.router]
    values = board.model_dump(mode="json", exclude=_HOST_ONLY) | {
        "version": SETTINGS_VERSION,
        "site": access.site,
        "node": access.node,
        "date": time.gmtime()[:6],
        "own_sensor": board.sensor_file is not None,
        "has_ext0": CHIPS[board.chip].has_ext0,
        "ifconfig": ifconfig,
        "broker_host": access.host,
        "broker_port": access.port,
        "tls": access.ca is not None,
        "username": access.username,
        "password": access.password,
    }
    # Not as \u escapes: MicroPython doesn't join the two that a character past U+FFFF becomes.
    return json.dumps(values, ensure_ascii=False, default=str).encode()
