"""`hushnet export`."""

import math
import re
import time
from datetime import datetime
from pathlib import Path

import click

from hushnet.cli.data_stream import data_stream
from hushnet.cli.options import FILE
from hushnet.cli.output import note
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.history.exports import export_alarms, export_journals
from hushnet.coordinator.settings import Settings

_EXPORTS = {"alarms": (export_alarms, "alarms"), "journals": (export_journals, "events")}
_UNIT_S = {"m": 60, "h": 3600, "d": 86400}


def _moment(_context: click.Context, _option: click.Parameter, text: str | None) -> float | None:
    if text is None:
        return None
    if span := re.fullmatch(r"([0-9]{1,9})([mhd])", text):
        return time.time() - int(span[1]) * _UNIT_S[span[2]]
    try:
        return datetime.fromisoformat(text).timestamp()
    except (ValueError, OverflowError):
        raise click.BadParameter(f"{text!r} is not like 2027-03-01, 2027-03-01T14:30, 12h or 7d") from None


def _refuse_own_files(output: Path, site_file: Path, settings: Settings) -> None:
    if not output.exists():
        return
    named = [value for _, value in settings if isinstance(value, Path)]
    kept = [*settings.data_dir.glob("hushnet.*"), *settings.data_dir.glob("web*")]
    if any(path.exists() and path.samefile(output) for path in [site_file, *named, *kept]):
        raise InputError(f"{output}: the site uses this file; choose another name")


@click.command("export", short_help="Write a site's alarms, or its journals as readings, to CSV.")
@click.argument("what", type=click.Choice(list(_EXPORTS)))
@click.argument("site_file", metavar="[SITE.toml]", type=FILE, default="site.toml")
@click.option("-o", "--output", type=FILE, help="The file to write.  [default: standard output]")
@click.option(
    "--since", metavar="WHEN", callback=_moment, help="2027-03-01, 2027-03-01T14:30, or 12h or 7d ago."
)
@click.option("--until", metavar="WHEN", callback=_moment, help="Stop before this time.")
def command(
    what: str, site_file: Path, output: Path | None, since: float | None, until: float | None
) -> None:
    """Export from the database of the site in SITE.toml (default: site.toml), running or stopped.

    `alarms` gives a row per alarm. `journals` gives what each node sensed of each event, reported or not,
    as a file for `hushnet plan --readings`.
    """
    since, until = -math.inf if since is None else since, math.inf if until is None else until
    if since >= until:
        raise InputError("--since must be earlier than --until")
    settings = load_settings(site_file)
    export, noun = _EXPORTS[what]
    if output is None or str(output) == "-":
        export(settings, data_stream(), since, until)
    else:
        _refuse_own_files(output, site_file, settings)
        note(f"Wrote {export(settings, output, since, until)} {noun} to {output}.")
