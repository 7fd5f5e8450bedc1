"""`hushnet init`."""

import json
import os
from pathlib import Path

import click

from hushnet.cli.options import FILE
from hushnet.cli.output import say
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.files.atomic import write_text
from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.model.area import parse_shape
from hushnet.coordinator.model.site import random_site

EXAMPLE_NODES, EXAMPLE_WIDTH_M, EXAMPLE_HEIGHT_M = 60, 30, 20

TEMPLATE = """\
version = 1
name = {name}  # topics live under hushnet/<name>/
nodes = {nodes}  # a table of id,x,y in metres, with an optional floor

# Where events happen, and how the nodes sense them.
{area}  # width x height from 0,0; without it, the nodes' bounding box plus a margin
eta = 1.0  # a reading is exp(-eta x distance)
# readings = "readings.csv"  # recorded events, in place of that model

max_loss = 0.01  # the share of events that may be lost
channel = "reliable"  # or "slotted", with slots = 4

# plan = "plan.csv"  # without it, `hushnet run` computes a plan
# broker = "mqtt://localhost:1883"  # without it, `hushnet run` starts a broker on loopback
# checkin_s = 3600  # how often each node checks in
# learn = "replan"  # improve the plan from the nodes' journals
"""


def _toml_text(text: str) -> str:
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


@click.command("init", short_help="Start a site: write site.toml and an example table of nodes.")
@click.argument("folder", type=click.Path(path_type=Path, file_okay=False), default=".")
@click.option("--nodes", type=FILE, help="Use this table of nodes in place of the example.")
@click.option("--area", metavar="WxH", help="The site's size in metres.")
@click.option("--name", default="site", show_default=True, help="The site's name in topics.")
def command(folder: Path, nodes: Path | None, area: str | None, name: str) -> None:
    """Write site.toml in FOLDER (default: here). A nodes.csv that is already there is used as it is."""
    site_file, table = folder / "site.toml", nodes or folder / "nodes.csv"
    if site_file.exists():
        raise InputError(f"{site_file} exists already; edit it, or choose another folder")
    if nodes is not None and not nodes.is_file():
        raise InputError(f"{nodes}: no such file")
    if not 1 <= len(name) <= 64:
        raise InputError("--name must have 1 to 64 characters")
    _, _, width, height = parse_shape(area or f"{EXAMPLE_WIDTH_M}x{EXAMPLE_HEIGHT_M}").bounds
    folder.mkdir(parents=True, exist_ok=True)
    if not table.exists():
        example = random_site(EXAMPLE_NODES, width, height).nodes
        rows = [(node, *place) for node, place in zip(example.ids, example.xy.round(2).tolist(), strict=True)]
        write_csv(table, ["id", "x", "y"], rows)
        area = area or f"{width:g}x{height:g}"
        say(f"Wrote {table} with {EXAMPLE_NODES} example nodes; put your own there.")
    text = TEMPLATE.format(
        name=_toml_text(name),
        nodes=_toml_text(Path(os.path.relpath(table.resolve(), folder.resolve())).as_posix()),
        area=f"area = {_toml_text(area)}" if area else '# area = "50x50"',
    )
    write_text(site_file, text)
    say(f"Wrote {site_file}. Next: hushnet plan {site_file} -o {folder / 'plan.csv'}")
