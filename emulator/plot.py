"""Loss and reports per event over the course of an emulation."""

from pathlib import Path

from matplotlib.figure import Figure

from hushnet.coordinator.plots.saving import save_figure
from hushnet.emulator.results import EmulationResult


def plot_course(path: Path, result: EmulationResult, max_loss: float) -> None:
    figure = Figure(figsize=(9, 5.5))
    loss_axes, tx_axes = figure.subplots(2, sharex=True)
    days = [stretch.day for stretch in result.course]
    for axes, values, label in (
        (loss_axes, [100 * stretch.loss for stretch in result.course], "loss at the first try (%)"),
        (tx_axes, [stretch.tx_per_event for stretch in result.course], "reports per event"),
    ):
        axes.stairs(values, [0, *days], baseline=None, linewidth=1.8)
        axes.set(ylabel=label, xlim=(0, days[-1]))
        axes.set_ylim(0, 1.1 * max(*values, 100 * max_loss if axes is loss_axes else 1, 0.1))
        axes.grid(alpha=0.3)
    loss_axes.axhline(100 * max_loss, color="tab:red", linestyle="--", linewidth=1, label="target")
    if changes := [change.day for change in result.plans[1:]]:
        top = loss_axes.get_xaxis_transform()
        loss_axes.plot(
            changes, [0.97] * len(changes), "v", color="0.4", markersize=4, transform=top, label="new plan"
        )
    loss_axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    loss_axes.set_title(f"{result.nodes} nodes, {result.events} events", loc="left")
    tx_axes.set_xlabel("days")
    save_figure(figure, path)
