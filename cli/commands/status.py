"""`hushnet status`."""

from pathlib import Path

import click

from hushnet.cli.options import FILE
from hushnet.cli.output import json_option, print_json
from hushnet.cli.status_report import print_status
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.history.stored import stored_status
from hushnet.coordinator.web.client import ask_gateway

LATEST_ALARMS = 5


@click.command("status", short_help="Show a site's nodes, plan and latest alarms.")
@click.argument("site_file", metavar="[SITE.toml]", type=FILE, default="site.toml")
@click.option(
    "--all", "every_node", is_flag=True, help="List every node, not only those that need attention."
)
@json_option
def command(site_file: Path, every_node: bool, as_json: bool) -> None:
    """Ask the gateway of SITE.toml (default: site.toml), or read its database if it is stopped."""
    settings = load_settings(site_file)
    status = ask_gateway(settings.data_dir, LATEST_ALARMS) or stored_status(settings, LATEST_ALARMS)
    if as_json:
        print_json(status)
    else:
        print_status(status, every_node)
