"""A map of who covers what, with the gaps and the overlaps."""

from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from hushnet.coordinator.model.arrays import Ints
from hushnet.coordinator.model.plan import Plan
from hushnet.coordinator.model.site import Site
from hushnet.coordinator.planning.coverage import Coverage
from hushnet.coordinator.planning.fitting.draws import affordable
from hushnet.coordinator.planning.scoring import Outcome, Score, play
from hushnet.coordinator.plots.saving import save_figure

_FATES = {
    "one report": "#dbe9f4",
    "two reports": "#8fb8dc",
    "three or more": "#3f7cb8",
    "missed": "#d1361f",
    "collided": "#f2b134",
}
_INK = "#20262c"
_PIXELS = 400_000
_MOST_LABELS = 70
_LONGEST_LABEL = 18
_SIDE_INCHES = 8


def save_map(path: Path, site: Site, plan: Plan, coverage: Coverage, score: Score) -> None:
    left, bottom, right, top = site.area.bounds
    shape = float(np.clip((top - bottom) / (right - left), 0.3, 1.3))
    figure = Figure(figsize=(_SIDE_INCHES, _SIDE_INCHES * shape))
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)")
    axes.set_title(f"{score.tx_per_event:.2f} reports per event, {100 * score.loss:.2f} % lost")
    if site.recorded is None:
        _draw_ground(axes, site, plan, coverage)
        _outline(axes, site.area.shape, "solid")
        for zone in site.zones:
            _outline(axes, zone.shape.intersection(site.area.shape), "dashed")
    elif coverage.reports.positions is not None:
        fates = _fates(coverage.outcome)
        order = np.argsort(fates, kind="stable")
        colours = np.array(list(_FATES.values()))[fates[order]]
        x, y = coverage.reports.positions[order].T
        axes.scatter(x, y, c=colours, s=16, edgecolors="#8795a1", linewidths=0.2)
    marks = _draw_nodes(axes, site, coverage)
    fates_shown = list(_FATES.items())[: None if site.channel == "slotted" else -1]
    handles = [
        Patch(color=colour, label=fate)
        for fate, colour in fates_shown
        if coverage.reports.positions is not None
    ]
    if site.zones and site.recorded is None:
        marks.append(Line2D([], [], color=_INK, linestyle="dashed", linewidth=1, label="risk zone"))
    axes.legend(handles=[*handles, *marks], loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    axes.set_aspect("equal")
    axes.use_sticky_edges = False
    axes.margins(0.03)
    save_figure(figure, path)


def _fates(outcome: Outcome) -> Ints:
    """Each event's index into `_FATES`."""
    return np.select(
        [outcome.senders == 0, outcome.delivered == 0], [3, 4], np.minimum(outcome.senders, 3) - 1
    )


def _draw_ground(axes: Axes, site: Site, plan: Plan, coverage: Coverage) -> None:
    """Plays one event in each pixel."""
    left, bottom, right, top = site.area.bounds
    pixels = affordable(_PIXELS, coverage.reports)
    columns = int(np.clip(np.sqrt(pixels * (right - left) / (top - bottom)), 10, pixels // 10))
    x, y = np.meshgrid(
        np.linspace(left, right, 2 * columns + 1)[1::2],
        np.linspace(bottom, top, 2 * (pixels // columns) + 1)[1::2],
    )
    inside = shapely.intersects_xy(site.area.shape, x, y)
    limits = np.maximum(plan.thresholds, site.floors)
    table = site.sensors.sense(np.column_stack([x[inside], y[inside]]), limits, np.random.default_rng(0))
    image = np.full(x.shape, np.nan)
    image[inside] = _fates(play(table, plan, site.channel))
    axes.imshow(
        image,
        cmap=ListedColormap(list(_FATES.values())),
        vmin=-0.5,
        vmax=len(_FATES) - 0.5,
        origin="lower",
        extent=(left, right, bottom, top),
        interpolation_stage="rgba",
    )


def _outline(axes: Axes, shape: shapely.Geometry, style: str) -> None:
    for ring in shapely.get_rings(shapely.get_parts(shape)):
        axes.plot(*shapely.get_coordinates(ring).T, color=_INK, linewidth=1, linestyle=style)


def _draw_nodes(axes: Axes, site: Site, coverage: Coverage) -> list[Line2D]:
    xy = site.nodes.xy
    working = np.array([node.threshold is not None for node in coverage.nodes])
    size = float(np.clip(60 / np.sqrt(len(xy)), 0.8, 5))
    ranges = np.array([node.range_m or 0.0 for node in coverage.nodes])
    if ranges.any():
        circles = EllipseCollection(
            2 * ranges, 2 * ranges, np.zeros(len(xy)), units="xy", offsets=xy, offset_transform=axes.transData
        )
        circles.set(facecolor="none", edgecolor=_INK, linewidth=size / 12, alpha=0.5)
        axes.add_collection(circles, autolim=False)
    marks = axes.plot(*xy[working].T, "o", color=_INK, markersize=size, label="reporting node")
    marks += axes.plot(
        *xy[~working].T, "o", color="#66727d", markerfacecolor="white", markersize=size, label="standby"
    )
    if spot := coverage.new_node:
        marks += axes.plot(
            spot.x, spot.y, "*", color=_INK, markerfacecolor="#46b45a", markersize=15, label="best new node"
        )
    if np.count_nonzero(working) <= _MOST_LABELS:
        for node in (node for node in coverage.nodes if node.threshold is not None):
            label = "".join(char if char.isprintable() else "?" for char in node.id)
            if len(label) > _LONGEST_LABEL:
                label = "\N{HORIZONTAL ELLIPSIS}" + label[1 - _LONGEST_LABEL :]
            if site.slots > 1:
                label += f" [{node.slot}]"
            axes.annotate(
                label, (node.x, node.y), (3, 3), textcoords="offset points", fontsize=7, parse_math=False
            )
    return marks
