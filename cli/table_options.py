"""The flags that say how to read a table, one for each field of `TableSettings`."""

from collections.abc import Callable
from typing import TypeVar, get_args

import click

from hushnet.coordinator.settings.tables import Role

Command = TypeVar("Command", bound=Callable[..., object])

# Every default is None, so that a flag that wasn't given leaves the value in site.toml alone.
_OPTIONS = (
    click.option(
        "--columns",
        metavar="ROLE=HEADER,...",
        multiple=True,
        callback=lambda _context, _option, given: given or None,
        help="Name the columns whose headers aren't recognised, such as id=serial,x=east. "
        f"Roles: {', '.join(get_args(Role))}.",
    ),
    click.option(
        "--not-heard",
        metavar="VALUE",
        help="A reading that means 'not heard', such as -200. Empty always does.",
    ),
    click.option(
        "--skip-bad-rows",
        is_flag=True,
        default=None,
        help="Leave out, and name, unreadable rows and nodes at placeholder or far-off positions.",
    ),
    click.option(
        "--keep-outliers",
        is_flag=True,
        default=None,
        help="Keep nodes whose positions look like placeholders or lie far from the rest.",
    ),
    click.option(
        "--encoding", metavar="NAME", help="Encoding of tables that aren't Unicode, such as cp1251."
    ),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="Decimal mark, where a table leaves it open (1,234)."
    ),
    click.option("--sheet", metavar="NAME", help="Sheet of an xlsx workbook, where several would fit."),
)


def table_options(command: Command) -> Command:
    """Add the flags to a click command, which passes them on to `load_settings`."""
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
