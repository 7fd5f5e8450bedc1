"""Plans and their scores as text."""

import logging
from collections.abc import Mapping
from dataclasses import asdict

import numpy as np

from hushnet.cli.output import percent, print_table, say
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.coverage import NEARLY_EVERY_EVENT, Coverage
from hushnet.coordinator.planning.lifetime import Lifetime
from hushnet.coordinator.planning.scoring import Score
from hushnet.coordinator.settings import Settings

log = logging.getLogger(__name__)

_LISTED = 3
_WORTH_A_NODE = 1e-4


def warn_of_restless_nodes(coverage: Coverage) -> None:
    restless = [node for node in coverage.nodes if node.share >= NEARLY_EVERY_EVENT]
    if restless:
        more = f" (and {len(restless) - 1} more)" if len(restless) > 1 else ""
        log.warning(
            "node %r%s would fire on nearly every event (%s); if it is firing on noise, give it a floor "
            "(a floor column, --floor or --quiet), or use --max-share",
            restless[0].id,
            more,
            percent(restless[0].share),
        )


def describe_site(site: Site) -> str:
    nodes, channel = _counted(len(site.nodes), "node"), "reliable channel"
    if site.channel == "slotted":
        channel = f"slotted channel with {_counted(site.slots, 'slot')}"
    if site.recorded is not None:
        return f"{nodes}, {_counted(len(site.recorded), 'recorded event')}, {channel}"
    left, bottom, right, top = site.area.bounds
    area = f"{right - left:.6g} x {top - bottom:.6g} m"
    if site.area.margin_m is not None:
        area += f" (their bounding box plus a margin of {site.area.margin_m:.3g} m)"
    return f"{nodes} on {area}, {site.signal.kind} signal, {channel}"


def site_facts(site: Site) -> dict[str, object]:
    return {
        "nodes": len(site.nodes),
        "channel": site.channel,
        "slots": site.slots,
        "area": {"bounds": list(site.area.bounds), "margin_m": site.area.margin_m},
    }


def print_scores(
    columns: Mapping[str, tuple[Score, Coverage, Lifetime]], site: Site, redundancy: int
) -> None:
    figures = [_figures(*column, site, redundancy) for column in columns.values()]
    print_table(["", *columns], [[name, *(column[name] for column in figures)] for name in figures[0]])


def _figures(score: Score, coverage: Coverage, life: Lifetime, site: Site, redundancy: int) -> dict[str, str]:
    low, high = score.loss_interval
    figures = {
        "reports per event": f"{score.tx_per_event:.2f}",
        "loss": percent(score.loss),
        "  95 % interval": f"{100 * low:.2f} to {percent(high)}",
    }
    if site.channel == "slotted":
        figures |= {"  missed": percent(score.missed), "  collided": percent(score.collided)}
    if redundancy > 1:
        figures[f"fewer than {redundancy} reports"] = percent(score.shortfall)
    return figures | {
        "busiest node's share": percent(score.busiest_share),
        "nodes on standby": str(sum(node.threshold is None for node in coverage.nodes)),
        "first battery, days": _days(life.first_days),
        "median battery, days": _days(life.median_days),
    }


def print_battery(life: Lifetime, settings: Settings) -> None:
    sampling = f"a sample every {settings.sample_ms} ms" if settings.sample_ms else "woken by a pin"
    say(
        f"Battery estimate: {settings.board}, {settings.battery_mah:g} mAh, {sampling}, "
        f"a check-in every {settings.checkin_s} s, {settings.events_per_day:g} events a day."
    )
    charge = life.first_node_mc_per_day
    parts = (
        f"{use.replace('checkins', 'check-ins')} {mc / charge.total:.0%}"
        for use, mc in asdict(charge).items()
    )
    say(f"  The first battery goes on: {', '.join(parts).replace('%', ' %')}.")
    if not life.thresholds_matter:
        say(
            "  Thresholds barely matter for battery life here: without any it lasts "
            f"{_days(life.first_days_without_thresholds)} days. See --sample-ms and --events-per-day."
        )


def print_weak_points(coverage: Coverage, site: Site) -> None:
    left, bottom, right, top = site.area.bounds
    decimals = max(0, 2 - int(np.floor(np.log10(max(right - left, top - bottom)))))

    def place(x: float, y: float) -> str:
        return f"({x:.{decimals}f}, {y:.{decimals}f})"

    if coverage.blind_spots:
        spots = (
            f"{place(spot.x, spot.y)} {percent(spot.share)}{' out of range' * spot.out_of_range}"
            for spot in coverage.blind_spots[:_LISTED]
        )
        say(f"Largest blind spots: {'; '.join(spots)}")
    elif coverage.reports.positions is None:
        say("Blind spots can't be placed: the recording has no x and y columns.")
    if critical := coverage.critical_nodes[:_LISTED]:
        harms = (f"{node.id} +{percent(node.loss_if_failed)}" for node in critical)
        say(f"Most loss if a node fails: {'; '.join(harms)}")
    if (new := coverage.new_node) and new.loss_saved >= _WORTH_A_NODE:
        saved = percent(new.loss_saved)
        say(f"One more node helps most at {place(new.x, new.y)}: it would save about {saved} of events.")


def _days(days: float) -> str:
    return f"{days:.0f}" if days >= 10 else f"{days:.2g}"


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
