"""Emulation results as text."""

from collections.abc import Callable, Mapping

from hushnet.cli.output import percent, print_table, say
from hushnet.emulator.results import EmulationResult

SHOWN_CHANGES = 5


def _interval(result: EmulationResult) -> str:
    low, high = result.loss_interval
    return f"{100 * low:.2f} to {percent(high)}"


_ROWS: list[tuple[str, Callable[[EmulationResult], str]]] = [
    ("reports per event", lambda result: f"{result.tx_per_event:.2f}"),
    ("loss at the first try", lambda result: percent(result.loss)),
    ("  95 % interval", _interval),
    ("  missed", lambda result: percent(result.missed)),
    ("  collided", lambda result: percent(result.collided)),
    ("  dropped on the way", lambda result: percent(result.dropped)),
    ("recovered by retries", lambda result: percent(result.recovered)),
    ("lost for good", lambda result: percent(result.final_loss)),
    ("retries per event", lambda result: f"{result.retries_per_event:.2f}"),
    ("busiest node's share", lambda result: percent(result.busiest_share)),
]


def print_results(columns: Mapping[str, EmulationResult]) -> None:
    print_table(["", *columns], [[name, *map(figure, columns.values())] for name, figure in _ROWS])


def print_books(result: EmulationResult) -> None:
    books = result.books
    if books is None:
        return say(f"{result.acknowledged} reports were acknowledged.")
    say(f"{books.confirmed} of {result.nodes} nodes confirmed their config.")
    say(
        f"{result.acknowledged} reports acknowledged, {books.acknowledged_not_stored} of them missing "
        f"from the database; {books.duplicates} duplicates dropped; {books.alarms} alarms raised."
    )


def print_changes(result: EmulationResult) -> None:
    """Says nothing of a run in which the site and the plan stayed as they were."""
    books, changes, final = result.books, result.plans[1:], result.final_plan
    if books and books.declared_dead:
        say(f"Declared dead: {', '.join(books.declared_dead)}")
    if books and books.chattering:
        say(f"Flagged for chatter: {', '.join(books.chattering)}")
    if result.false_reports:
        say(f"{result.false_reports} reports came from false triggers; they are not in the table.")
    if result.first_battery_days is not None:
        say(f"The first battery ran out after {result.first_battery_days:.1f} of {result.days:.1f} days.")
    if not changes or final is None:
        return
    say()
    say(f"Changes of plan: {len(changes)}. The latest:")
    for change in changes[-SHOWN_CHANGES:]:
        say(f"  day {change.day:.2f}: {change.reason}")
    say(
        f"On fresh events the final plan loses {percent(final.loss)} "
        f"at {final.tx_per_event:.2f} reports per event."
    )
