"""`hushnet flash`"""

import shlex
from collections.abc import Sequence
from pathlib import Path

import click

from hushnet.cli.boards import bundle, image, tools
from hushnet.cli.boards.access import every_node
from hushnet.cli.boards.device import Device
from hushnet.cli.boards.flashing import Flasher
from hushnet.cli.boards.node_files import NodeFiles, node_files
from hushnet.cli.boards.options import board_option, credentials_option
from hushnet.cli.output import say
from hushnet.coordinator.errors import InputError


@click.command("flash", short_help="Put the firmware and a node's settings on a board.")
@click.argument("port")
@click.argument("ids", metavar="[NODE]...", nargs=-1)
@click.option("--all", "every", is_flag=True, help="Flash every node that has credentials, in turn.")
@board_option
@credentials_option
@click.option(
    "--image",
    "image_file",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Erase the board and write this MicroPython .bin first.",
)
@click.option("--self-test", is_flag=True, help="Print live readings, suggest a floor and try the broker.")
@click.option(
    "--self-test-s", type=click.IntRange(1, 1800), default=10, show_default=True, help="How long it reads."
)
@click.option(
    "--wait-s", type=click.IntRange(1), default=15, show_default=True, help="How long a board has to answer."
)
@click.option("--dry-run", is_flag=True, help="Check everything and show the steps, but touch no board.")
def command(
    port: str,
    ids: tuple[str, ...],
    every: bool,
    board_file: Path,
    credentials: Path | None,
    image_file: Path | None,
    self_test: bool,
    self_test_s: int,
    wait_s: int,
    dry_run: bool,
) -> None:
    """Make the board on PORT the node NODE: copy the firmware and its settings, verify them and start it.

    With several nodes it asks for one board after another. With none, --self-test tests the board as it is.
    """
    if every and ids:
        raise click.UsageError("give node ids or --all, not both")
    if not (ids or every) and (image_file or not self_test):
        raise click.UsageError("give a node id or --all; only --self-test works without")
    nodes = [node_files(board_file, one, credentials) for one in (every_node(credentials) if every else ids)]
    _check_distinct(nodes, board_file)
    if image_file:
        for node in nodes:
            image.check(image_file, node.board.chip)
        tools.require("esptool")
    firmware = bundle.build() if nodes else {}
    flasher = Flasher(Device(port), firmware, image_file, self_test_s if self_test else None, wait_s)
    if dry_run:
        _show_steps(flasher, nodes)
    elif nodes:
        flasher.flash_all(nodes)
    else:
        flasher.self_test_only()


def _check_distinct(nodes: Sequence[NodeFiles], board_file: Path) -> None:
    """Two boards with one id evict each other from the broker, and two with one address from the network."""
    ids, addresses = set(), dict[object, str]()
    for node in nodes:
        name, ip = node.access.node, node.board.ip
        if name in ids:
            raise InputError(f"node {name} is given twice")
        ids.add(name)
        if ip and (other := addresses.setdefault(ip.ip, name)) != name:
            raise InputError(f"{board_file}: nodes {other} and {name} both have the ip {ip.ip}")


def _show_steps(flasher: Flasher, nodes: Sequence[NodeFiles]) -> None:
    port = flasher.device.port
    for node in nodes:
        say(node.summary())
        if flasher.image_file:
            arguments = image.write_arguments(flasher.image_file, node.board.chip, port)
            say(f"  would run: esptool {shlex.join(arguments)}")
        names = ", ".join(["main.py", f"{bundle.PACKAGE}/ ({len(flasher.firmware) - 1} files)", *node.files])
        say(f"  would copy to {port} with mpremote, and verify: {names}")
    if flasher.self_test_s is not None:
        say(f"would run the self-test on {port} for {flasher.self_test_s} s")
