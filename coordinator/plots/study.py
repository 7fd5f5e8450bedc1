"""The study's figures: power beside loss, feasibility, and what the loss is made of."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from hushnet.coordinator.plots.saving import save_figure
from hushnet.coordinator.study.design import PAPER_LIMIT, PAPER_SUFFIX, all_methods
from hushnet.coordinator.study.summary import Summary

_MARKERS = "osv^D<>pPXh*"
_MISSED, _COLLIDED = "#d1361f", "#f2b134"
_LOSS_PANELS = (50, 150, 250)
"""The sizes that the paper shows; a study without them shows its nearest."""


def save_study_plots(folder: Path, rows: Sequence[Summary], max_loss: float) -> None:
    save_figure(_power(rows, max_loss), folder / "power.png")
    save_figure(_feasibility(rows, max_loss), folder / "feasibility.png")
    save_figure(_losses(rows, max_loss), folder / "losses.png")


def _power(rows: Sequence[Summary], max_loss: float) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    power, loss = figure.subplots(1, 2)
    _lines(power, rows, lambda row: row.power_w or np.nan)
    power.set(title="Power W (share of time steps that a node transmits)", yscale="log")
    _lines(loss, rows, lambda row: row.loss)
    loss.axhline(max_loss, color="grey", linestyle="dotted", label="target")
    loss.set(title="Events lost at that power", ylim=(0, None))
    loss.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*loss.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _feasibility(rows: Sequence[Summary], max_loss: float) -> Figure:
    figure = Figure(figsize=(11, 4.8), layout="constrained")
    printed, per_event = figure.subplots(1, 2, sharey=True)
    _lines(printed, rows, lambda row: row.paper_feasible_rate)
    printed.set(
        title=f"As printed: error per time step at most {PAPER_LIMIT:g}",
        ylabel="feasible sites",
        ylim=(-0.04, 1.04),
    )
    printed.yaxis.set_major_formatter(PercentFormatter(1))
    _lines(per_event, rows, lambda row: row.feasible_rate)
    per_event.set_title(f"Loss per event at most {max_loss:g}")
    figure.legend(*per_event.get_legend_handles_labels(), loc="outside right center", frameon=False)
    return figure


def _losses(rows: Sequence[Summary], max_loss: float) -> Figure:
    sizes = sorted(
        {min((row.nodes for row in rows), key=lambda nodes: abs(nodes - near)) for near in _LOSS_PANELS}
    )
    figure = Figure(figsize=(2 + 3 * len(sizes), 5), layout="constrained")
    panels = figure.subplots(1, len(sizes), sharex=True, sharey=True, squeeze=False)[0]
    for axes, nodes in zip(panels, sizes, strict=True):
        shown = [row for row in rows if row.nodes == nodes][::-1]
        names, missed = [row.method for row in shown], [row.missed for row in shown]
        axes.barh(names, missed, color=_MISSED, label="missed")
        axes.barh(names, [row.collided for row in shown], left=missed, color=_COLLIDED, label="collided")
        axes.axvline(max_loss, color="black", linestyle="dotted", label="target")
        axes.set(title=f"{nodes} nodes", xlabel="share of events")
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def _lines(axes: Axes, rows: Sequence[Summary], figure_of: Callable[[Summary], float]) -> None:
    """A method keeps its colour and marker in every plot, and is dashed on the paper's objective."""
    for method in dict.fromkeys(row.method for row in rows):
        own = sorted((row for row in rows if row.method == method), key=lambda row: row.nodes)
        number, on_paper = (
            all_methods().index(method.removesuffix(PAPER_SUFFIX)),
            method.endswith(PAPER_SUFFIX),
        )
        axes.plot(
            [row.nodes for row in own],
            [figure_of(row) for row in own],
            label=method,
            color=colormaps["tab10"]((number - 1) % 10) if number else "black",
            linewidth=1.2 if number else 2.4,
            linestyle="dashed" if on_paper else "solid",
            marker=_MARKERS[number % len(_MARKERS)],
            markersize=5,
            fillstyle="none" if on_paper else "full",
        )
    axes.set_xlabel("nodes")
    axes.grid(alpha=0.25)
