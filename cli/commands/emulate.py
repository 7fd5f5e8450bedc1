"""`hushnet emulate`."""

from pathlib import Path
from typing import Any

import click

from hushnet.cli.emulation_report import print_books, print_results
from hushnet.cli.interrupts import treat_sigterm_as_ctrl_c
from hushnet.cli.options import FILE, aim_options, site_options
from hushnet.cli.output import json_option, print_json, progress, say
from hushnet.coordinator.files.plans import read_plan, write_plan
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.gateway.address import Address, parse_url
from hushnet.coordinator.gateway.embedded import LOOPBACK
from hushnet.coordinator.loading import build_site
from hushnet.emulator.api import emulate, emulate_nodes


@click.command("emulate", short_help="Run the real node and coordinator logic on emulated events.")
@click.argument("nodes_file", metavar="NODES", type=FILE)
@click.option("--plan", type=FILE, help="The plan to start on.  [default: compute one]")
@click.option(
    "--events",
    type=click.IntRange(min=1),
    metavar="N",
    help="How many.  [default: 10000; live 2000; with --nodes-only 20; a recording, once through]",
)
@click.option("--seed", type=int, metavar="N", help="The same seed gives the same events.  [default: 0]")
@click.option("--live", is_flag=True, help="Use an embedded broker, with one MQTT connection per node.")
@click.option("--broker", "broker_url", metavar="URL", help="Run live on this broker: mqtt://host:port.")
@click.option(
    "--nodes-only",
    is_flag=True,
    help="Stand in for the boards of a running `hushnet run`. Its alarms are real.",
)
@click.option("--plan-out", type=FILE, help="Write the plan that is in force at the end.")
@json_option
@site_options
@aim_options
def command(
    nodes_file: Path,
    events: int | None,
    live: bool,
    broker_url: str | None,
    nodes_only: bool,
    plan_out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Emulate the site in NODES, a table of id,x,y or a site.toml, and count what becomes of each event.

    Runs in virtual time unless --live, --broker or --nodes-only is given.
    """
    if live and broker_url:
        raise click.UsageError("--live starts a broker of its own; give it or --broker, not both")
    if nodes_only and (live or plan_out or options["plan"]):
        raise click.UsageError("with --nodes-only the running gateway has the broker and the plan")
    treat_sigterm_as_ctrl_c()
    settings = load_settings(nodes_file, **options)
    site = build_site(settings)
    with progress("Emulating") as advance:
        if nodes_only:
            url = broker_url or settings.broker
            address = parse_url(url) if url else Address(LOOPBACK, settings.broker_port)
            result = emulate_nodes(site, settings, address, events, advance)
        else:
            plan = read_plan(settings.plan, site.nodes.ids, settings) if settings.plan else None
            result = emulate(
                site, plan, events=events, live=live, broker=broker_url, settings=settings, progress=advance
            )
    if plan_out and result.plan:
        write_plan(plan_out, result.plan)
    if as_json:
        return print_json(result.as_dict())
    how = "over MQTT" if live or broker_url or nodes_only else "in virtual time"
    say(f"{result.nodes} nodes, {result.events} events, {site.channel} channel, {how}")
    say()
    print_results({"emulated": result})
    say()
    print_books(result)
