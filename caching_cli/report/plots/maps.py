"""Rates over two axes: heat maps, and the surface over two files' allocations."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from caching_cli.report.plots.picture import Picture, Series
from caching_cli.report.plots.styles import folded, label_axis

_MOST_COLUMNS = 3
_TRAIL = "#D50000"


def _grid(picture: Picture, series: Series) -> tuple[Any, Any, Any]:
    """Both axes' values, and the rates by row of the second."""
    x, y = (np.array(axis.values) for axis in picture.axes)
    return x, y, np.reshape(series.rates, (len(x), len(y))).T


def _edges(values: Any, log: bool) -> Any:
    """The borders of cells that have `values` at their middles."""
    if log:
        return np.exp(_edges(np.log(values), log=False))
    halves = np.diff(values) / 2 if len(values) > 1 else np.array([0.5])
    return np.concatenate([values[:1] - halves[0], values + [*halves, halves[-1]][: len(values)]])


def draw_heat_maps(figure: Figure, picture: Picture) -> None:
    """A map for each series, on one scale. Its bar, and not the maps, has the contours' heights."""
    count = len(picture.series)
    columns = 2 if count == 4 else min(count, _MOST_COLUMNS)
    rows = -(count // -columns)
    figure.set_size_inches(1.6 + 3.8 * columns, 0.6 + 3.6 * rows)
    figure.set_layout_engine("constrained")
    low, high = (end([each.rates for each in picture.series]) for end in (np.nanmin, np.nanmax))
    heights = [each for each in MaxNLocator(8).tick_values(low, high) if low < each < high]
    for index, series in enumerate(picture.series, 1):
        plot = figure.add_subplot(rows, columns, index)
        x, y, table = _grid(picture, series)
        edges = (_edges(np.array(axis.values, float), axis.log) for axis in picture.axes)
        mesh = plot.pcolormesh(*edges, table, vmin=low, vmax=high, rasterized=True)
        crossed = [each for each in heights if np.nanmin(table) < each < np.nanmax(table)]
        if min(table.shape) > 4 and crossed:
            plot.contour(x, y, table, levels=crossed, colors="white", linewidths=0.6)
        label_axis(plot.xaxis, picture.axes[0])
        label_axis(plot.yaxis, picture.axes[1])
        plot.set_title(series.label)
    bar = figure.colorbar(
        mesh, ax=figure.axes, label=picture.quantity, ticks=heights or None, aspect=20 * rows
    )
    bar.ax.hlines(heights, 0, 1, colors="white", linewidths=0.6)
    figure.suptitle(folded(picture.title, 15 + 45 * columns), fontsize=12)


def draw_surface(figure: Figure, picture: Picture) -> None:
    """The one series as a surface, under its title and legend."""
    figure.set_size_inches(6.4, 5.4)
    plot: Any = figure.add_axes((0.03, 0.03, 0.97, 0.88), projection="3d", computed_zorder=False)
    (series,) = picture.series
    x, y, table = _grid(picture, series)
    edges = {"edgecolor": (0, 0, 0, 0.3), "linewidth": 0.25}
    plot.plot_surface(*np.meshgrid(x, y), table, cmap="viridis", alpha=0.8, **edges)
    if picture.trail:
        line = zip(*picture.trail, strict=True)
        plot.plot(*line, color=_TRAIL, linewidth=2.5, label=picture.trail_label, zorder=3)
    if picture.mark:
        *point, label = picture.mark
        ring = {"markerfacecolor": "white", "markeredgecolor": _TRAIL, "markeredgewidth": 2}
        plot.plot(*point, "o", markersize=8, label=label, zorder=4, **ring)
        figure.legend(loc="lower center", bbox_to_anchor=(0.5, 0.855), ncols=2, handlelength=2)
    for ruler, axis in zip((plot.xaxis, plot.yaxis), picture.axes, strict=True):
        ruler.set_label_text(axis.label)
        ruler.set_major_locator(MaxNLocator(5, integer=True))
    plot.zaxis.set_rotate_label(False)
    plot.set_zlabel(picture.quantity, rotation=90)
    plot.view_init(elev=24, azim=32)
    title = folded(f"{series.label}: {picture.title}", 75)
    figure.suptitle(title, fontsize=12, y=0.925, va="bottom")
