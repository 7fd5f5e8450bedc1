"""Options of the commands that serve the page. Each is a key of site.toml; None leaves that key alone."""

import click

from hushnet.cli.options import Command
from hushnet.coordinator.settings.web import WebSettings


def web_options(command: Command) -> Command:
    defaults = WebSettings()
    port = click.option(
        "--web-port",
        type=click.IntRange(0, 65535),
        metavar="PORT",
        help=f"The page's port; 0 takes a free one.  [default: {defaults.web_port}]",
    )
    host = click.option(
        "--web-host",
        metavar="ADDRESS",
        help=f"Where the page listens; 0.0.0.0 opens it to the network.  [default: {defaults.web_host}]",
    )
    return host(port(command))
