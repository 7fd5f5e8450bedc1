"""Means over a study's sites."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from statistics import fmean, stdev

from hushnet.coordinator.files.export import write_csv
from hushnet.coordinator.study.design import EVENT_RATE, PAPER_LIMIT, Run


@dataclass(frozen=True)
class Summary:
    """One method at one size: a row of summary.csv."""

    nodes: int
    method: str
    sites: int
    loss: float
    loss_error: float | None
    """The standard error of the mean loss."""
    missed: float
    collided: float
    tx_per_event: float
    busiest_share: float
    power_w: float
    """The paper's W: the share of time steps in which a node transmits."""
    error_probability: float
    """The paper's P_e: the share of time steps with a lost event."""
    feasible_rate: float
    """The share of sites whose loss per event meets the target."""
    paper_feasible_rate: float
    """The share of sites that meet the constraint as the paper prints it."""
    cpu_s: float


def summarise(runs: Iterable[Run]) -> list[Summary]:
    groups: dict[tuple[int, str], list[Run]] = defaultdict(list)
    for run in runs:
        groups[run.nodes, run.method].append(run)
    return [_summary(group) for group in groups.values()]


def _summary(runs: list[Run]) -> Summary:
    losses, tx_per_event = [run.loss for run in runs], fmean(run.tx_per_event for run in runs)
    return Summary(
        nodes=runs[0].nodes,
        method=runs[0].method,
        sites=len(runs),
        loss=fmean(losses),
        loss_error=stdev(losses) / math.sqrt(len(runs)) if len(runs) > 1 else None,
        missed=fmean(run.missed for run in runs),
        collided=fmean(run.collided for run in runs),
        tx_per_event=tx_per_event,
        busiest_share=fmean(run.busiest_share for run in runs),
        power_w=EVENT_RATE * tx_per_event / runs[0].nodes,
        error_probability=EVENT_RATE * fmean(losses),
        feasible_rate=fmean(run.feasible for run in runs),
        paper_feasible_rate=fmean(EVENT_RATE * loss <= PAPER_LIMIT for loss in losses),
        cpu_s=fmean(run.cpu_s for run in runs),
    )


def write_summary(path: Path, rows: Sequence[Summary]) -> None:
    write_csv(path, (field.name for field in fields(Summary)), map(astuple, rows))
