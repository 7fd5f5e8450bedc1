"""`hushnet evaluate`."""

import logging
from pathlib import Path
from typing import Any

import click
import numpy as np

from hushnet.cli import plan_report as report
from hushnet.cli.options import FILE, battery_options, setting, site_options
from hushnet.cli.output import json_option, print_json, progress, say
from hushnet.cli.plan_outputs import check_outputs, plot_option
from hushnet.coordinator.files.plans import read_plan
from hushnet.coordinator.files.site_toml import load_settings
from hushnet.coordinator.loading import build_site
from hushnet.coordinator.model.arrays import as_readings
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.coverage import coverage
from hushnet.coordinator.planning.lifetime import lifetime
from hushnet.coordinator.planning.planner import evaluate

log = logging.getLogger(__name__)


@click.command("evaluate", short_help="Score a plan on fresh or recorded events.")
@click.argument("nodes_file", metavar="NODES", type=FILE)
@click.option("--plan", type=FILE, help="The plan to score.  [required unless site.toml names one]")
@plot_option
@json_option
@setting("--seed", "The same seed gives the same events.", type=int, metavar="N")
@setting("--redundancy", "Also count the events with fewer reports than this.", type=int)
@site_options
@battery_options
def command(nodes_file: Path, plot: Path | None, as_json: bool, **options: Any) -> None:
    """Score a plan on the site in NODES, a table of id,x,y or a site.toml.

    Give the site options that it was planned with. With --readings every recorded row is scored.

    \b
      hushnet evaluate nodes.csv --area 41x32 --plan plan.csv
    """
    settings = load_settings(nodes_file, **options)
    if settings.plan is None:
        raise click.UsageError("give the plan to score with --plan FILE")
    check_outputs(nodes_file, settings, None, plot)
    site = build_site(settings)
    plan = read_plan(settings.plan, site.nodes.ids, settings)
    _warn_of_misfit(site, plan)
    with progress("Scoring") as advance:
        score = evaluate(site, plan, seed=settings.seed, redundancy=settings.redundancy)
        advance(0.6)
        covered = coverage(site, plan, settings.seed)
    life = lifetime(covered.shares, covered.sensed_shares, settings)
    report.warn_of_restless_nodes(covered)
    if plot:
        from hushnet.coordinator.plots.site_map import save_map

        save_map(plot, site, plan, covered, score)
    if as_json:
        facts = {**report.site_facts(site), "battery": life.as_dict(), **covered.weak_points()}
        return print_json({**score.as_dict(), **facts})
    say(report.describe_site(site))
    say()
    report.print_scores({"plan": (score, covered, life)}, site, settings.redundancy)
    say()
    say(f"Scored on {score.events} {'fresh' if site.recorded is None else 'recorded'} events.")
    report.print_weak_points(covered, site)
    report.print_battery(life, settings)


def _warn_of_misfit(site: Site, plan: Plan) -> None:
    """Either is a sign that the plan was made with other site options."""
    if len(low := np.flatnonzero(as_readings(plan.thresholds) < as_readings(site.floors))):
        log.warning(
            "%d thresholds are below their node's floor and act as the floor, the first at node %r; "
            "was the plan made with other --readings or floors?",
            len(low),
            plan.ids[low[0]],
        )
    if site.channel == "slotted" and plan.slots.max() >= site.slots:
        log.warning(
            "the plan uses %d slots, more than --slots %d; it is scored with its own",
            plan.slots.max() + 1,
            site.slots,
        )
