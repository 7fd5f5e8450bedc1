"""The options that `firmware` and `flash` share."""

from pathlib import Path

import click

board_option = click.option(
    "--board",
    "board_file",
    type=click.Path(dir_okay=False, path_type=Path),
    default="board.toml",
    show_default=True,
    help="The boards' wiring and Wi-Fi.",
)
credentials_option = click.option(
    "--credentials",
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder that `hushnet credentials` wrote.  [default: credentials, unless the board file"
    " has broker_host]",
)
