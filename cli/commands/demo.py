"""`hushnet demo`."""

import asyncio
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from hushnet.cli.emulation_report import print_books, print_results
from hushnet.cli.interrupts import treat_sigterm_as_ctrl_c
from hushnet.cli.output import json_option, note, percent, print_json, progress, say
from hushnet.cli.web_options import web_options
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.planner import make_plan
from hushnet.coordinator.planning.problem import Progress
from hushnet.emulator.demo import EVENTS, NODES, SIDE_M, demo_site, run_demo


@contextmanager
def _stage(title: str) -> Iterator[Progress]:
    note(f"{title} ...")
    with progress("") as advance:
        yield advance


def _serve(site: Site, plan: Plan, seed: int, web: dict[str, object]) -> None:
    # The plain demo starts sooner without the web framework.
    from hushnet.coordinator.web import Page
    from hushnet.emulator.served import emulate_past_day, serve_demo, served_settings

    def ready(page: Page) -> None:
        say(f"Open {page.url}#token={page.token}")
        note("The token in that link lasts as long as this demo. Ctrl-C ends it.")

    with tempfile.TemporaryDirectory(prefix="hushnet-") as folder:
        settings = served_settings(Path(folder), seed, **web)
        with _stage("Emulating the past day") as advance:
            emulate_past_day(site, settings, plan, advance)
        with suppress(KeyboardInterrupt):
            asyncio.run(serve_demo(site, settings, plan, ready))


@click.command("demo", short_help="See what a plan saves, and what it loses, on 250 live nodes.")
@click.option(
    "--events", type=click.IntRange(min=1), default=EVENTS, show_default=True, help="Events in each half."
)
@click.option(
    "--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Picks the site and its events."
)
@click.option("--serve", is_flag=True, help="Keep the site running, and serve the operator's page.")
@web_options
@json_option
def command(events: int, seed: int, serve: bool, as_json: bool, **web: object) -> None:
    """Run 250 emulated nodes over a real MQTT broker: first on an equal threshold, then on a pushed plan.

    Needs nothing else running, and leaves nothing behind.
    """
    if serve and (as_json or events != EVENTS):
        raise click.UsageError("--serve runs until Ctrl-C, so it takes neither --json nor --events")
    if not serve and any(value is not None for value in web.values()):
        raise click.UsageError("--web-host and --web-port need --serve")
    treat_sigterm_as_ctrl_c()
    site = demo_site(seed)
    with _stage(f"Planning {NODES} nodes on {SIDE_M} x {SIDE_M} m for 1 % loss") as advance:
        plans = make_plan(site, seed=seed, progress=advance)
    if serve:
        return _serve(site, plans.plan, seed, web)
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
    say(
        f"So few events give a rough loss. On {plans.score.events} the plan loses "
        f"{percent(plans.score.loss)}, and the equal threshold {percent(plans.equal.score.loss)}."
    )
