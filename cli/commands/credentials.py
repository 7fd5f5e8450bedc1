"""`hushnet credentials`."""

from pathlib import Path
from typing import Any

import click

from hushnet.cli.options import FILE
from hushnet.cli.output import say
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.nodes import read_nodes
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.security.issuing import issue

FOLDER = click.Path(path_type=Path, file_okay=False, readable=False)
NAMED_NODES = 8


def _listed(nodes: list[str]) -> str:
    more = len(nodes) - NAMED_NODES
    return ", ".join(nodes[:NAMED_NODES]) + (f" and {more} more" if more > 0 else "")


@click.command("credentials", short_help="Make a site's passwords, access rules and TLS certificates.")
@click.argument("site_file", metavar="[SITE.toml]", type=FILE, default="site.toml")
@click.option("--host", metavar="NAME", help="The name or IP address that boards reach the broker by.")
@click.option("--port", type=click.IntRange(1, 65535), help="The broker's TLS port.  [default: 8883]")
@click.option(
    "-o",
    "--output",
    type=FOLDER,
    help="The site's folder.  [default: the site file's `credentials`, or credentials beside it]",
)
@click.option(
    "--broker-dir", type=FOLDER, help="The broker's folder, which sites can share.  [default: OUTPUT/broker]"
)
@click.option("--listener", "listeners", metavar="NAME", multiple=True, help="Add a login that reads alarms.")
@click.option(
    "--revoke", "revoke_nodes", metavar="ID", multiple=True, help="Void a node's password and make a new one."
)
@click.option(
    "--revoke-login",
    "revoke_logins",
    metavar="LOGIN",
    multiple=True,
    help="The same for coordinator, operator, listener or listener-NAME.",
)
def command(site_file: Path, output: Path | None, **options: Any) -> None:
    """Give each node in SITE.toml (default: site.toml) a login, and write the broker's files.

    Run it again whenever the table of nodes changes. It remembers --host, --port, --broker-dir and
    --listener, and changes no password unless you revoke it.
    """
    if not site_file.exists():
        raise InputError(f"{site_file}: no such file; `hushnet init` writes one")
    settings = load_settings(site_file)
    folder = output or settings.credentials or site_file.parent / "credentials"
    issued = issue(folder, settings.name, read_nodes(settings.nodes, settings).ids, **options)
    keyring = issued.keyring
    say(f"{folder}: logins for {len(keyring.nodes)} nodes and for {', '.join(keyring.roles)}")
    say(f"{issued.broker_dir}: the files of the broker at {keyring.host}, port {keyring.port}")
    for title, nodes in (
        ("New, to be flashed", issued.added),
        ("Revoked, to be flashed again", list(options["revoke_nodes"])),
        ("No longer in the table, so locked out", issued.retired),
    ):
        if nodes:
            say(f"{title}: {_listed(nodes)}")
    if settings.credentials is None:
        say(f"Name that first folder as `credentials` in {site_file}.")
    say("Restart the broker for this to take effect.")
