"""Checks on the files that planning is about to write, made before the work and not after it."""

from pathlib import Path

import click

from hushnet.cli.options import FILE
from hushnet.coordinator.errors import InputError
from hushnet.coordinator.settings import Settings

_PICTURES = (".png", ".svg", ".pdf")

plot_option = click.option("--plot", type=FILE, help="Draw who covers what into a .png, .svg or .pdf file.")


def check_outputs(source: Path, settings: Settings, plan: Path | None, plot: Path | None) -> None:
    """Only a new plan may replace the site's plan, and nothing may replace another input."""
    if plot is not None and plot.suffix.lower() not in _PICTURES:
        raise InputError(f"{plot}: a plot's name must end in {' or '.join(_PICTURES)}")
    inputs = [source, *(value for key, value in settings if isinstance(value, Path) and key != "plan")]
    for output, others in ((plan, inputs), (plot, [*inputs, settings.plan, plan])):
        if output is None:
            continue
        if not output.parent.is_dir():
            raise InputError(f"{output}: can't write it: its folder doesn't exist")
        if any(other is not None and _same_file(output, other) for other in others):
            raise InputError(f"{output}: writing it would replace a file that this command uses")


def _same_file(one: Path, other: Path) -> bool:
    return one.samefile(other) if one.exists() and other.exists() else one.resolve() == other.resolve()
