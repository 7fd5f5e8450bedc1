"""`hushnet demo`."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager

import click

from hushnet.cli.emulation_report import print_books, print_results
from hushnet.cli.interrupts import treat_sigterm_as_ctrl_c
from hushnet.cli.output import json_option, note, percent, print_json, progress, say
from hushnet.coordinator.planning.planner import make_plan
from hushnet.coordinator.planning.problem import Progress
from hushnet.emulator.demo import EVENTS, NODES, SIDE_M, demo_site, run_demo


@contextmanager
def _stage(title: str) -> Iterator[Progress]:
    note(f"{title} ...")
    with progress("") as advance:
        yield advance


@click.command("demo", short_help="See what a plan saves, and what it loses, on 250 live nodes.")
@click.option(
    "--events", type=click.IntRange(min=1), default=EVENTS, show_default=True, help="Events in each half."
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Picks the site and its events."
)
@json_option
def command(events: int, seed: int, as_json: bool) -> None:
    """Run 250 emulated nodes over a real MQTT broker: first on an equal threshold, then on a pushed plan.

    Needs nothing else running, and leaves nothing behind.
    """
    treat_sigterm_as_ctrl_c()
    site = demo_site(seed)
    with _stage(f"Planning {NODES} nodes on {SIDE_M} x {SIDE_M} m for 1 % loss") as advance:
        plans = make_plan(site, seed=seed, progress=advance)
    result = asyncio.run(run_demo(site, plans, events, seed, _stage))
    equal, planned = result.equal, result.planned
    if as_json:
        return print_json({**planned.as_dict(), "equal": equal.as_dict()})
    say()
    print_results({"equal threshold": equal, "plan": planned})
    say()
    print_books(planned)
    if equal.tx_per_event:
        saved = 1 - planned.tx_per_event / equal.tx_per_event
        say(
            f"The plan sent {100 * saved:.0f} % fewer reports and lost "
            f"{percent(planned.loss)} of the events; the equal threshold lost {percent(equal.loss)}."
        )
