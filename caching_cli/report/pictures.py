"""Figures, drawn from numbers that are ready. The only user of matplotlib."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Told apart in grey and by colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#7F7F7F", "#8C564B")
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_STYLE: Any = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 12,
    "axes.titlesize": 12,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "caching",
    "path.simplify": False,
}
_UNDATED = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Axis:
    """A swept parameter. `ticks` name its values where they are not numbers."""

    label: str
    values: Sequence[float]
    ticks: Sequence[str] = ()


@dataclass(frozen=True)
class Picture:
    """Each scheme's rates over one axis or two, the second changing fastest.

    `regions` are (from, to, label) along one axis. `trail` is a line of (x, y, rate) on a
    surface, and `mark` a point of it with a label.
    """

    title: str
    quantity: str
    axes: Sequence[Axis]
    rates: dict[str, list[float]]
    regions: Sequence[tuple[float, float, str]] = ()
    surface: bool = False
    trail: Sequence[tuple[float, float, float]] = ()
    trail_label: str = ""
    mark: tuple[float, float, float, str] | None = None


def render(picture: Picture, kind: str) -> bytes:
    """The picture as a png, svg or pdf file."""
    with rc_context(_STYLE):
        if len(picture.axes) == 1:
            figure = _curves(picture)
        else:
            figure = _surface(picture) if picture.surface else _heat_maps(picture)
        data = io.BytesIO()
        figure.savefig(data, format=kind, dpi=160, metadata=_UNDATED[kind])
    return data.getvalue()


def _label(ruler: Any, axis: Axis) -> None:
    ruler.set_label_text(axis.label)
    if axis.ticks:
        ruler.set_ticks(axis.values, axis.ticks)
    elif all(float(value).is_integer() for value in axis.values):
        ruler.set_major_locator(MaxNLocator(integer=True))


def _curves(picture: Picture) -> Figure:
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    plot, (axis,) = figure.subplots(), picture.axes
    order = np.argsort(axis.values, kind="stable")
    x = np.array(axis.values)[order]
    curves = {name: np.array(rates)[order] for name, rates in picture.rates.items()}
    _draw_curves(plot, x, curves)
    _label(plot.xaxis, axis)
    if x[0] > 0 and x[len(x) // 2] < x[-1] / 50:  # most points would fall on top of each other
        plot.set_xscale("log")
    plot.set(ylabel=picture.quantity)
    plot.set_title(picture.title)
    plot.grid(alpha=0.25, linewidth=0.5)
    plot.margins(x=0 if len(x) > 15 else 0.03)
    if plot.get_ylim()[0] < 0:
        plot.set_ylim(bottom=0)
    if picture.regions:
        _draw_regions(plot, picture.regions)
    zoomed = not picture.regions and _zoom(plot, x, curves)
    plot.legend(loc="lower left" if zoomed else "best")
    return figure


def _draw_regions(plot: Any, regions: Sequence[tuple[float, float, str]]) -> None:
    for start, stop, _ in regions[1::2]:
        plot.axvspan(start, stop, color="black", alpha=0.07, linewidth=0)
    span = regions[-1][1] - regions[0][0]
    crowded = any(stop - start < 0.012 * len(name) * span for start, stop, name in regions)
    top = plot.secondary_xaxis("top")
    top.set_xticks(
        [(start + stop) / 2 for start, stop, _ in regions],
        [name for _, _, name in regions],
        fontsize=10,
        **({"rotation": 50, "ha": "left", "rotation_mode": "anchor"} if crowded else {}),
    )
    top.tick_params(length=0)
    top.set_xlabel("best allocation $t$")


def _is_bound(name: str) -> bool:
    return name in ("converse", "converse (relaxed)")


def _draw_curves(plot: Any, x: Any, curves: dict[str, Any]) -> None:
    for index, (name, rates) in enumerate(curves.items()):
        if _is_bound(name) and len(curves) > 1:
            plot.plot(x, rates, color="black", linestyle=":", linewidth=1.5, label=name, zorder=3)
        else:
            style = {"color": _COLOURS[index % len(_COLOURS)], "marker": "o" * (len(x) <= 15)}
            dashes = _DASHES[index % len(_DASHES)]
            plot.plot(x, rates, linestyle=dashes, linewidth=1.7, markersize=4, label=name, **style)


def _zoom(plot: Any, x: Any, curves: dict[str, Any]) -> bool:
    """Where falling curves run close together, enlarge the place where the best leads by most."""
    rates = np.array([values for name, values in curves.items() if not _is_bound(name)])
    if len(rates) < 2 or len(x) < 15:
        return False
    best, second = np.sort(rates, axis=0)[:2]
    lead, height, middle = second - best, np.ptp(rates), len(x) // 2
    corner_is_free = rates[:, middle:].max() < rates.min() + 0.42 * height
    if not corner_is_free or not 1e-4 * height < lead.max() < 0.05 * height:
        return False
    centre, reach = x[lead.argmax()], 0.085 * np.ptp(x)
    near = np.abs(x - centre) <= reach
    if near.sum() < 3:
        return False
    inset = plot.inset_axes((0.57, 0.5, 0.4, 0.46))
    _draw_curves(inset, x, curves)
    inset.set(xlim=(x[near][0], x[near][-1]), ylim=(rates[:, near].min(), rates[:, near].max()))
    inset.tick_params(labelsize=9)
    plot.indicate_inset_zoom(inset, edgecolor="grey")
    return True


def _grid(picture: Picture, rates: list[float]) -> tuple[Any, Any, Any]:
    """Both axes' values in rising order, and the rates by row of the second."""
    (x, across), (y, down) = (np.unique(axis.values, return_index=True) for axis in picture.axes)
    table = np.reshape(rates, [len(axis.values) for axis in picture.axes])
    return x, y, table[np.ix_(across, down)].T


def _heat_maps(picture: Picture) -> Figure:
    count = len(picture.rates)
    columns = min(count, 3)
    rows = -(count // -columns)
    figure = Figure(figsize=(1.6 + 3.8 * columns, 0.6 + 3.6 * rows), layout="constrained")
    low, high = (end(map(end, picture.rates.values())) for end in (min, max))
    for index, (name, rates) in enumerate(picture.rates.items(), 1):
        plot = figure.add_subplot(rows, columns, index)
        x, y, table = _grid(picture, rates)
        mesh = plot.pcolormesh(x, y, table, vmin=low, vmax=high, rasterized=True)
        if min(table.shape) > 4 and np.ptp(table) > 0:
            plot.clabel(plot.contour(x, y, table, colors="white", linewidths=0.6), fontsize=9)
        _label(plot.xaxis, picture.axes[0])
        _label(plot.yaxis, picture.axes[1])
        plot.set_title(name)
    figure.colorbar(mesh, ax=figure.axes, label=picture.quantity)
    figure.suptitle(picture.title, fontsize=12)
    return figure


def _surface(picture: Picture) -> Figure:
    figure = Figure(figsize=(6.4, 5.2))
    plot: Any = figure.add_axes((0.03, 0.03, 0.97, 0.95), projection="3d", computed_zorder=False)
    ((name, rates),) = picture.rates.items()
    x, y, table = _grid(picture, rates)
    edges = {"edgecolor": (0, 0, 0, 0.3), "linewidth": 0.25}
    plot.plot_surface(*np.meshgrid(x, y), table, cmap="viridis", alpha=0.8, **edges)
    if picture.trail:
        line = zip(*picture.trail, strict=True)
        plot.plot(*line, color="#D50000", linewidth=2.5, label=picture.trail_label, zorder=3)
    if picture.mark:
        *point, label = picture.mark
        ring = {"markerfacecolor": "white", "markeredgecolor": "#D50000", "markeredgewidth": 2}
        plot.plot(*point, "o", markersize=8, label=label, zorder=4, **ring)
        plot.legend(loc="upper right", bbox_to_anchor=(1.05, 0.93))
    for ruler, axis in zip((plot.xaxis, plot.yaxis), picture.axes, strict=True):
        ruler.set_label_text(axis.label)
        ruler.set_major_locator(MaxNLocator(5, integer=True))
    plot.zaxis.set_rotate_label(False)
    plot.set_zlabel(picture.quantity, rotation=90)
    plot.view_init(elev=24, azim=32)
    figure.suptitle(f"{name}: {picture.title}", fontsize=12, y=0.96)
    return figure
