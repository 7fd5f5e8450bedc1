"""`hushnet emulate`."""

from pathlib import Path
from typing import Any, get_args

import click

from hushnet.cli.emulation_report import print_books, print_changes, print_results
from hushnet.cli.interrupts import treat_sigterm_as_ctrl_c
from hushnet.cli.options import FILE, aim_options, site_options
from hushnet.cli.output import json_option, print_json, progress, say
from hushnet.cli.plan_outputs import check_outputs
from hushnet.coordinator.files.plans import read_plan, write_plan
from hushnet.coordinator.files.site_toml import load_settings, read_model
from hushnet.coordinator.loading import build_site
from hushnet.coordinator.settings.learning import Learn
from hushnet.emulator.api import emulate, emulate_nodes
from hushnet.emulator.scenario import CALM, Scenario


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
@click.option(
    "--learn",
    type=click.Choice(get_args(Learn)),
    help="How the coordinator improves the plan as it runs.  [default: off]",
)
@click.option(
    "--scenario",
    "scenario_file",
    type=FILE,
    help="A TOML file of faults: deaths, gain errors, packet loss and more.",
)
@click.option(
    "--plot", type=FILE, help="Draw loss and reports per event over time into a .png, .svg or .pdf file."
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
    scenario_file: Path | None,
    plot: Path | None,
    plan_out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Emulate the site in NODES, a table of id,x,y or a site.toml, and count what becomes of each event.

    Runs in virtual time unless --live, --broker or --nodes-only is given.
    """
    if live and broker_url:
        raise click.UsageError("--live starts a broker of its own; give it or --broker, not both")
    if nodes_only and (live or plan_out or options["plan"] or options["learn"]):
        raise click.UsageError("with --nodes-only the running gateway has the broker and the plan")
    treat_sigterm_as_ctrl_c()
    settings = load_settings(nodes_file, **options)
    check_outputs(nodes_file, settings, plan_out, plot)
    scenario = read_model(scenario_file, Scenario) if scenario_file else CALM
    site = build_site(settings)
    with progress("Emulating") as advance:
        if nodes_only:
            gateway = settings.model_copy(update={"broker": broker_url or settings.broker})
            result = emulate_nodes(site, gateway, events, scenario, advance)
        else:
            plan = read_plan(settings.plan, site.nodes.ids, settings) if settings.plan else None
            result = emulate(
                site,
                plan,
                events=events,
                live=live,
                broker=broker_url,
                scenario=scenario,
                settings=settings,
                progress=advance,
            )
    if plan_out and result.plan:
        write_plan(plan_out, result.plan)
    if plot:
        from hushnet.emulator.plot import plot_course

        plot_course(plot, result, settings.max_loss)
    if as_json:
        return print_json(result.as_dict())
    how = "over MQTT" if live or broker_url or nodes_only else "in virtual time"
    say(f"{result.nodes} nodes, {result.events} events, {site.channel} channel, {how}")
    say()
    print_results({"emulated": result})
    say()
    print_books(result)
    print_changes(result)
