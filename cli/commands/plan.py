"""`hushnet plan`."""

import sys
from pathlib import Path
from typing import Any

import click

from hushnet.cli import plan_report as report
from hushnet.cli.options import FILE, aim_options, battery_options, setting, site_options
from hushnet.cli.output import json_option, note, percent, print_json, progress, say
from hushnet.cli.plan_outputs import check_outputs, plot_option
from hushnet.coordinator.files.plans import write_plan
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.loading import build_site
from hushnet.coordinator.model.battery import find_board
from hushnet.coordinator.planning.coverage import coverage
from hushnet.coordinator.planning.lifetime import lifetime
from hushnet.coordinator.planning.planner import plan_from_settings

TARGET_NOT_MET = 3


@click.command("plan", short_help="Choose a threshold and a slot for each node.")
@click.argument("nodes_file", metavar="NODES", type=FILE)
@click.option("-o", "--output", type=FILE, help="Write the plan here, as id,threshold,slot.")
@plot_option
@json_option
@setting("--seed", "The same seed gives the same plan.", type=int, metavar="N")
@aim_options
@site_options
@battery_options
def command(nodes_file: Path, output: Path | None, plot: Path | None, as_json: bool, **options: Any) -> None:
    """Plan the site in NODES, a table of id,x,y or a site.toml, and compare with one equal threshold.

    \b
      hushnet plan nodes.csv --area 41x32 -o plan.csv --plot map.png
      hushnet plan nodes.csv --readings walk.csv --max-loss 0.05 -o plan.csv

    Exits with 3 if the loss target is not met. The best plan found is still written.
    """
    settings = load_settings(nodes_file, **options)
    check_outputs(nodes_file, settings, output, plot)
    find_board(settings.board)
    site = build_site(settings)
    with progress("Planning") as advance:
        result = plan_from_settings(site, settings, advance)
    if output:
        write_plan(output, result.plan)

    covered, equal_covered = (
        coverage(site, plan, settings.seed) for plan in (result.plan, result.equal.plan)
    )
    life, equal_life = (
        lifetime(each.shares, each.sensed_shares, settings) for each in (covered, equal_covered)
    )
    report.warn_of_restless_nodes(covered)
    if plot:
        from hushnet.coordinator.plots.site_map import save_map

        save_map(plot, site, result.plan, covered, result.score)

    if as_json:
        equal = {
            **result.equal.score.as_dict(),
            "feasible": result.equal.feasible,
            "battery": equal_life.as_dict(),
        }
        print_json(
            {
                **result.score.as_dict(),
                "feasible": result.feasible,
                "reasons": list(result.reasons),
                "method": settings.method,
                "max_loss": settings.max_loss,
                **report.site_facts(site),
                "equal": equal,
                "battery": life.as_dict(),
                **covered.weak_points(),
            }
        )
    else:
        name = settings.method + " (paper)" * (settings.objective == "paper")
        columns = {
            name: (result.score, covered, life),
            "equal": (result.equal.score, equal_covered, equal_life),
        }
        say(report.describe_site(site))
        say()
        report.print_scores(columns, site, settings.redundancy)
        say()
        if site.recorded is None:
            say(f"Scored on {result.score.events} events that the search never saw.")
        else:
            say("Scored by block-wise cross-validation. The interval is for a new recording half as long.")
        report.print_weak_points(covered, site)
        report.print_battery(life, settings)
        say()
        say(f"The target of {percent(settings.max_loss)} is {'met' if result.feasible else 'not met'}.")
        say(f"Plan written to {output}" if output else "Add -o plan.csv to keep this plan.")
    for reason in result.reasons:
        note(f"target not met: {reason}")
    if not result.feasible:
        sys.exit(TARGET_NOT_MET)
