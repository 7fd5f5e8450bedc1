"""`hushnet firmware`"""

from pathlib import Path

import click
from click.core import ParameterSource

from hushnet.cli.boards import bundle
from hushnet.cli.boards.node_files import node_files
from hushnet.cli.boards.options import board_option, credentials_option
from hushnet.cli.output import say


@click.command("firmware", short_help="Write the bundle that goes on a board.")
@click.option(
    "-o",
    "--output",
    type=click.Path(file_okay=False, path_type=Path),
    default="firmware",
    show_default=True,
    help="The folder to write.",
)
@click.option(
    "--source", is_flag=True, help="Write .py files, to freeze into an image, in place of bytecode."
)
@click.option("--node", metavar="ID", help="Add this node's settings, passwords included.")
@board_option
@credentials_option
def command(output: Path, source: bool, node: str | None, board_file: Path, credentials: Path | None) -> None:
    """Write the firmware bundle: main.py, lib/, and a package.json for mip.

    `hushnet flash` puts the same files on a board by itself.
    """
    board_given = click.get_current_context().get_parameter_source("board_file") != ParameterSource.DEFAULT
    if node is None and (board_given or credentials):
        raise click.UsageError("--board and --credentials need --node")
    own = None if node is None else node_files(board_file, node, credentials)
    files = bundle.build(compiled=not source)
    size = sum(len(data) for path, data in files.items() if path.startswith("lib/"))
    files["package.json"] = bundle.package_json(files)
    bundle.replace(files | (own.files if own else {}), output)
    say(f"wrote {output}: {size:,} bytes of {'source' if source else 'bytecode'}")
    if own:
        say(own.summary())
