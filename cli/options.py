"""Options that several commands share. Each is a key of site.toml, and None leaves that key alone."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from hushnet.cli.table_options import table_options
from hushnet.coordinator.model.battery import BOARDS
from hushnet.coordinator.planning.solvers import METHODS
from hushnet.coordinator.settings.site import SiteSettings

Command = TypeVar("Command", bound=Callable[..., Any])

FILE = click.Path(path_type=Path, dir_okay=False, readable=False)


def setting(flag: str, text: str, *names: str, **attributes: Any) -> Callable[[Command], Command]:
    """An option for the key of the same name, with that key's default in its help."""
    default = SiteSettings.model_fields[names[0] if names else flag[2:].replace("-", "_")].default
    if isinstance(default, int | float | str):
        text += f"  [default: {default}]"
    return click.option(flag, *names, help=text, **attributes)


def _choice(key: str) -> click.Choice[str]:
    return click.Choice(get_args(SiteSettings.model_fields[key].annotation))


def _holes(_context: click.Context, _option: click.Parameter, values: Sequence[str]) -> Sequence[str] | None:
    return values or None


def _pairs(values: Sequence[str], form: str) -> list[tuple[str, str]]:
    for value in values:
        if "=" not in value:
            raise click.BadParameter(f"{value!r} is not {form}")
    return [(left, right) for left, _, right in (value.rpartition("=") for value in values)]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number") from None


def _zones(_context: click.Context, _option: click.Parameter, values: Sequence[str]) -> object:
    return [
        {"area": area, "weight": _number(weight)} for area, weight in _pairs(values, "SHAPE=WEIGHT")
    ] or None


def _pins(_context: click.Context, _option: click.Parameter, values: Sequence[str]) -> object:
    pins = _pairs(values, "ID=THRESHOLD or ID=standby")
    return {node: value if value == "standby" else _number(value) for node, value in pins} or None


def _all(command: Command, options: Sequence[Callable[[Command], Command]]) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def site_options(command: Command) -> Command:
    """Where events happen, how nodes sense them, and the channel they report on."""
    return _all(
        table_options(command),
        [
            setting(
                "--area",
                "WxH in metres from 0,0, or corners 'x,y x,y x,y'.  [default: the nodes' bounding box plus "
                "half their usual spacing]",
                metavar="SHAPE",
            ),
            setting(
                "--hole",
                "Cut this out of the area. Repeatable.",
                "holes",
                metavar="SHAPE",
                multiple=True,
                callback=_holes,
            ),
            setting(
                "--zone",
                "Events are WEIGHT times as likely here. Repeatable.",
                "zones",
                metavar="SHAPE=WEIGHT",
                multiple=True,
                callback=_zones,
            ),
            setting(
                "--readings",
                "Recorded events, a column per node id, in place of the signal model.",
                type=FILE,
            ),
            setting(
                "--channel",
                "On a slotted channel two reports in one slot destroy each other.",
                type=_choice("channel"),
            ),
            setting("--slots", "Slots per event on a slotted channel.", type=int, metavar="K"),
            setting("--signal", "How a reading falls with distance.", type=_choice("signal")),
            setting("--eta", "How fast the exponential, power and sigmoid signals fall.", type=float),
            setting(
                "--range-m", "Where the linear and step signals end and the sigmoid is at half.", type=float
            ),
            setting("--shadowing", "Noise on each reading: standard deviation of its logarithm.", type=float),
            setting("--strength-spread", "How events differ in strength, on the same scale.", type=float),
            setting(
                "--floor", "Noise level of nodes without their own.  [default: 1e-4 on a model]", type=float
            ),
            setting("--quiet", "A recording of the site without events, to take floors from.", type=FILE),
            setting(
                "--quiet-margin",
                "Added to a node's loudest quiet reading.  [default: their standard deviation]",
                type=float,
            ),
        ],
    )


def aim_options(command: Command) -> Command:
    """What a plan must achieve, and the limits it must keep."""
    return _all(
        command,
        [
            setting("--method", f"One of {', '.join(METHODS)}.", metavar="NAME"),
            setting(
                "--objective",
                "Optimise the counted loss, or the paper's closed forms.",
                type=_choice("objective"),
            ),
            setting("--max-loss", "The share of events that may be lost.", type=float),
            setting("--redundancy", "Nodes that must report each event.", type=int),
            setting("--ceiling", "A reading at which every node reports, even one on standby.", type=float),
            setting("--max-share", "The largest share of events that one node may report.", type=float),
            setting(
                "--pin",
                "Fix a node's threshold, or put it on standby. Repeatable.",
                "pins",
                metavar="ID=THRESHOLD|standby",
                multiple=True,
                callback=_pins,
            ),
        ],
    )


def battery_options(command: Command) -> Command:
    return _all(
        command,
        [
            setting("--board", f"For the battery estimate: {', '.join(BOARDS)}.", metavar="NAME"),
            setting("--battery-mah", "Usable battery capacity.", type=float),
            setting("--events-per-day", "Events on the whole site.", type=float),
            setting("--sample-ms", "Time between samples; 0 if a pin wakes the node.", type=int),
        ],
    )
