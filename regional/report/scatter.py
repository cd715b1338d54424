"""Plot estimates against observations."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from ..core.arrays import Array


def scatter_figure(panels: Mapping[str, tuple[Array, Mapping[str, Array]]]) -> Figure:
    """Draw a panel for each quantity from its observations and each model's predictions.

    Our own model must come first.
    """
    columns = min(len(panels), 4)
    rows = -(-len(panels) // columns)
    figure = Figure((3.3 * columns, 3.5 * rows), layout="constrained")
    for index, (name, (observed, models)) in enumerate(panels.items(), 1):
        ax = figure.add_subplot(rows, columns, index)
        styles: list[dict[str, Any]] = [
            {"c": "#1f6fa8", "zorder": 3},
            {"c": "#aaa"},
            {"c": "#d9a441", "zorder": 4},
        ]
        for (label, predicted), style in zip(models.items(), styles, strict=False):
            ax.scatter(observed, predicted, s=12, alpha=0.75, linewidths=0, label=label, **style)
        if name.startswith("flood") and any((v > 0).any() for v in models.values()):
            ax.set(xscale="log", yscale="log")
        ends = (min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1]))
        ax.plot(ends, ends, color="#222", linewidth=0.7)
        title = (
            f"{name[6:].replace('p', '.')}-year flood, m³/s"
            if name.startswith("flood")
            else "Runoff fraction"
        )
        ax.set(xlim=ends, ylim=ends, xlabel="observed", ylabel="predicted", title=title)
        ax.legend(frameon=False, fontsize="small", handletextpad=0, loc="upper left")
    return figure
