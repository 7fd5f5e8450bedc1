"""`hushnet study`."""

import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import click

from hushnet.cli.interrupts import treat_sigterm_as_ctrl_c
from hushnet.cli.output import json_option, percent, print_json, print_table, progress, say
from hushnet.coordinator.study import design
from hushnet.coordinator.study.runner import run_study
from hushnet.coordinator.study.summary import summarise, write_summary

_MOST_NODES = 10_000


def _words(text: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(text.replace(",", " ").split()))


def _sizes(_context: click.Context, _option: click.Parameter, text: str | None) -> tuple[int, ...]:
    whole = click.IntRange(1, _MOST_NODES)
    return tuple(sorted({int(whole(word, _option, _context)) for word in _words(text or "")}))


@click.command("study", short_help="Repeat the paper's experiment with every method.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path, file_okay=False),
    default="study",
    show_default=True,
    help="The folder for results. A study found there is resumed.",
)
@click.option("--quick", is_flag=True, help="Three sizes, two sites each and short searches.")
@click.option("--sizes", callback=_sizes, metavar="N,N", help="Numbers of nodes.  [default: 25 to 250 by 25]")
@click.option(
    "--sites", type=click.IntRange(1, 100_000), help=f"Random sites per size.  [default: {design.FULL_SITES}]"
)
@click.option(
    "--methods", default="", metavar="NAME,NAME", help="NAME/paper uses the closed forms.  [default: all]"
)
@click.option("--channel", type=click.Choice(["reliable", "slotted"]), default="slotted", show_default=True)
@click.option(
    "--slots", type=click.IntRange(1, 255), default=1, show_default=True, help="On the slotted channel."
)
@click.option(
    "--max-loss",
    type=click.FloatRange(0, 1, max_open=True),
    default=0.1,
    show_default=True,
    help="The share of events that may be lost.",
)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True, help="Picks the sites.")
@click.option("--jobs", type=click.IntRange(min=1), help="Processes.  [default: one per core]")
@json_option
def command(
    output: Path,
    quick: bool,
    sizes: tuple[int, ...],
    sites: int | None,
    methods: str,
    channel: Literal["reliable", "slotted"],
    slots: int,
    max_loss: float,
    seed: int,
    jobs: int | None,
    as_json: bool,
) -> None:
    """Run the methods on random 50 x 50 m sites, and write CSV files and plots.

    The full study takes hours. Stop it at any time and repeat the command to carry on.
    """
    if math.isnan(max_loss):
        raise click.BadParameter("not a number", param_hint="--max-loss")
    treat_sigterm_as_ctrl_c()
    conditions = design.Conditions(
        channel=channel,
        slots=slots if channel == "slotted" else 1,
        max_loss=max_loss,
        seed=seed,
        effort=design.QUICK_EFFORT if quick else 1,
    )
    scope = design.Scope(
        sizes or (design.QUICK_SIZES if quick else design.FULL_SIZES),
        sites or (design.QUICK_SITES if quick else design.FULL_SITES),
        _words(methods) or design.all_methods(),
    )
    with progress("Studying") as advance:
        rows = summarise(run_study(output, conditions, scope, jobs or os.cpu_count() or 1, advance))
    write_summary(output / "summary.csv", rows)

    from hushnet.coordinator.plots.study import save_study_plots

    save_study_plots(output, rows, max_loss)
    if as_json:
        return print_json(
            {**conditions.model_dump(), "folder": str(output), "summary": [asdict(row) for row in rows]}
        )
    print_table(
        ["method", "nodes", "power W", "reports", "loss", "missed", "collided", "feasible"],
        (
            [
                row.method,
                str(row.nodes),
                f"{row.power_w:.2e}",
                f"{row.tx_per_event:.2f}",
                *map(percent, (row.loss, row.missed, row.collided)),
                f"{100 * row.feasible_rate:.0f} %",
            ]
            for row in rows
        ),
    )
    say()
    say(f"Sites per size: {scope.sites}. Every run, this table and the plots are in {output}")
