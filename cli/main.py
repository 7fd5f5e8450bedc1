"""Finds the subcommand and turns expected errors into one line and an exit code."""

import importlib
import logging
import pkgutil
import sys

import click

from hushnet.cli import commands
from hushnet.cli.output import note
from hushnet.coordinator.errors import HushnetError

BAD_INPUT = 2
INTERRUPTED = 130


class _Commands(click.Group):
    """Each module of `commands` holds one `command`, imported only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted(module.name for module in pkgutil.iter_modules(commands.__path__))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{commands.__name__}.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            sys.exit(INTERRUPTED)
        except BrokenPipeError:
            raise
        except HushnetError as error:
            note(f"error: {error}")
        except OSError as error:
            note(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
        sys.exit(BAD_INPUT)


@click.group("hushnet", cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="hushnet")
def main() -> None:
    """Give each battery sensor its own threshold, so that about one reports each alarm.

    Start with `hushnet demo`, then `hushnet init` for a site of your own.
    """
    logging.basicConfig(format="%(levelname)s: %(message)s")
    for level in (logging.INFO, logging.WARNING, logging.ERROR):
        logging.addLevelName(level, logging.getLevelName(level).lower())
