"""What `--plot` draws of a sweep: its axes, the converse, and the optimal allocation's regions."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from importlib.util import find_spec
from itertools import pairwise, product
from typing import TYPE_CHECKING, Any

from caching_cli.errors import ParameterError
from caching_cli.inputs.scenario import Scenario
from caching_cli.model.numbers import spell
from caching_cli.model.odds import BudgetLine
from caching_cli.model.system import Popularity, System
from caching_cli.report.rows import number
from caching_cli.report.text import brief
from caching_cli.workflow.results import Rate

if TYPE_CHECKING:
    from caching_cli.report.pictures import Axis, Picture

_KINDS = ("png", "svg", "pdf")
_PLANE_STEPS = 24
_TRAIL_STEPS = 120
_MOST_REGIONS = 16
_MOST_CURVES = 8
_MOST_VALUES_AS_CURVES = 4
_MOST_LABELLED_FILES = 5

Verb = Callable[..., Rate]


class Plot:
    """A plot that has been checked before the sweep, to be drawn after it.

    `verb(system, memory=..., allocation=...)` gives any further point of the first scheme.
    """

    def __init__(self, path: str, scenario: Scenario, verb: Verb, demand: str | None) -> None:
        self._kind = os.path.splitext(path)[1][1:].lower()
        if self._kind not in _KINDS:
            raise ParameterError(f"a plot's name ends in .png, .svg or .pdf, unlike {path!r}")
        if not find_spec("matplotlib"):
            raise ParameterError(
                "--plot needs matplotlib; in the project's folder, run: pip install '.[plot]'"
            )
        self._scenario, self._verb, self._demand = scenario, verb, demand
        self._system, self._axes = scenario.systems[0], _axes(scenario)
        swept_files = sum(len(values) > 1 for values in scenario.ranges)
        alone = self._system.files == 2 and len(scenario.schemes) == 1
        self.is_plane = alone and (not self._axes or len(self._axes) == swept_files == 2)
        if len(self._axes) > 2:
            raise ParameterError(f"a plot shows one or two swept parameters, not {len(self._axes)}")
        if not self._axes and not (self.is_plane and all(self._system.sizes)):
            raise ParameterError("nothing is swept, so there is nothing to plot; try -M 0:2:1/8")

    @property
    def wants_converse(self) -> bool:
        """Whether the plot has a line for the converse."""
        return len(self._axes) == 1 and not self._demand

    def draw(self, results: Sequence[Rate], bounds: Sequence[tuple[float, str]]) -> bytes:
        """The file's bytes. `bounds` are each row's converse and its method, if it has one."""
        from caching_cli.report.pictures import Picture, render

        each = len(self._scenario.schemes)
        rates = {
            _name(rows[0].scheme, [row.method for row in rows]): [row.rate for row in rows]
            for rows in (results[index::each] for index in range(each))
        }
        if bounds and self.wants_converse:
            name = _name("converse", [method for _, method in bounds])
            rates[name] = [bound for bound, _ in bounds[::each]]
        quantity = "rate $R$" if self._demand else r"expected rate $\bar{R}$"
        picture = Picture(self._title(), quantity, self._axes, rates)
        if self.is_plane:
            picture = self._plane(picture, results[0])
        elif len(self._axes) == 1 and len(self._scenario.popularities) > 1:
            picture = replace(picture, regions=self._regions(results[::each]))
        elif len(self._axes) == 2:
            picture = _as_curves(picture)
        return render(picture, self._kind)

    def _title(self) -> str:
        scenario, system = self._scenario, self._system
        popularity, fixed = system.popularity, [f"$N = {system.files}$"]
        if len(scenario.users) == 1:
            fixed.insert(0, f"$K = {system.users}$")
        if self._demand not in (None, "random"):
            fixed.append(
                f"demand {brief(str(self._demand).split(','), most=12)}".replace("$", r"\$")
            )
        elif len(scenario.popularities) == 1 and popularity.exponent is not None:
            fixed.append(f"Zipf exponent {float(popularity.exponent):g}")
        elif len(scenario.popularities) == 1 and system.files == 2:
            fixed.append(f"$p_1 = {popularity.probabilities[0]:g}$")
        if len(scenario.memories) == 1 and not self.is_plane:
            fixed.append(f"$M = {spell(scenario.memories[0])}$")
        if system.library_size < system.files <= _MOST_LABELLED_FILES:
            fixed.append("sizes " + " : ".join(f"{float(size):.3g}" for size in system.sizes))
        if len(scenario.ranges) <= _MOST_LABELLED_FILES and self._axes:
            held = enumerate(scenario.ranges, 1)
            fixed += [f"$t_{n} = {spell(values[0])}$" for n, values in held if len(values) == 1]
        return ", ".join(fixed)

    def _plane(self, picture: Picture, first: Rate) -> Picture:
        """The rate over (t1, t2), with the line of one memory and the chosen point on it."""
        from caching_cli.report.pictures import Axis

        system, memories = self._system, self._scenario.memories

        def point(allocation: Sequence[Fraction]) -> tuple[float, float, float]:
            return (
                float(allocation[0]),
                float(allocation[1]),
                self._verb(system, allocation=allocation).rate,
            )

        picture = replace(picture, surface=True)
        if not self._axes:
            steps = _PLANE_STEPS // system.users * system.users or _PLANE_STEPS
            grid = [Fraction(system.users * step, steps) for step in range(steps + 1)]
            axes = [Axis(f"$t_{file}$", [*map(float, grid)]) for file in (1, 2)]
            rates = [point(allocation)[2] for allocation in product(grid, grid)]
            picture = replace(picture, axes=axes, rates=dict.fromkeys(picture.rates, rates))
        elif memories:
            first = self._verb(system, memory=memories[0])
        else:
            return picture
        line = BudgetLine.of(system, first.memory).refined(_TRAIL_STEPS)
        low, high = line.ends()
        stops = range(low, high + 1, (high - low) // _TRAIL_STEPS or 1)
        on_line = sorted({first.allocation, *map(line.allocation, stops)})
        label = f"$t$ = ({_spell(first.allocation)}), rate {first.rate:.4g}"
        return replace(
            picture,
            trail=[point(allocation) for allocation in on_line],
            trail_label=f"$M = {spell(first.memory)}$",
            mark=(*point(first.allocation), label),
        )

    def _regions(self, results: Sequence[Rate]) -> list[tuple[float, float, str]]:
        """The stretches of popularity over which the first scheme keeps one allocation."""
        (axis,), system = self._axes, self._system
        if axis.ticks or self._scenario.allocations or system.files > _MOST_LABELLED_FILES:
            return []
        points = sorted(zip(axis.values, results, strict=True), key=lambda point: point[0])
        starts = [(points[0][0], points[0][1].allocation)]
        for (low, before), (high, after) in pairwise(points):
            if len(starts) > _MOST_REGIONS:
                return []
            if system.popularity.exponent is None:
                starts += self._changes(low, before, high, after)
            elif before.allocation != after.allocation:
                starts.append(((low + high) / 2, after.allocation))
        ends = [start for start, _ in starts[1:]] + [points[-1][0]]
        return [
            (start, end, f"({_spell(allocation)})")
            for (start, allocation), end in zip(starts, ends, strict=True)
        ]

    def _changes(
        self, low: float, before: Rate, high: float, after: Rate
    ) -> list[tuple[float, tuple[Fraction, ...]]]:
        """Where between two values of p1 the allocation changes, and to what."""
        if before.allocation == after.allocation:
            return []
        middle = (low + high) / 2
        if high - low < 1e-4:
            return [(middle, after.allocation)]
        system = System(self._system.users, [middle, 1 - middle], self._system.sizes)
        between = self._verb(system, memory=before.memory)
        return self._changes(low, before, middle, between) + self._changes(
            middle, between, high, after
        )


def _as_curves(picture: Picture) -> Picture:
    """Two axes as one, with a curve for each value of the other, if it has only a few."""
    few, long = sorted(picture.axes, key=lambda axis: len(axis.values))
    if (
        len(few.values) > _MOST_VALUES_AS_CURVES
        or len(few.values) * len(picture.rates) > _MOST_CURVES
    ):
        return picture
    count, length, rates = len(few.values), len(long.values), {}
    for index, value in enumerate(few.values):
        rows = (
            slice(index * length, (index + 1) * length)
            if few is picture.axes[0]
            else slice(index, None, count)
        )
        label = few.ticks[index] if few.ticks else f"{value:g}"
        for name, values in picture.rates.items():
            rates[f"{name}, {few.label} = {label}"] = values[rows]
    return replace(picture, axes=[long], rates=rates)


def _name(scheme: str, methods: Iterable[str]) -> str:
    loose = sorted(set(methods) - {"exact"})
    return f"{scheme} ({loose[0].replace('-', ' ')})" if loose else scheme


def _spell(allocation: Sequence[Fraction]) -> str:
    return ", ".join(spell(copies) for copies in allocation)


def _axes(scenario: Scenario) -> list[Axis]:
    """The swept parameters, in the order of the rows."""
    from caching_cli.report.pictures import Axis

    def numbered(label: str, values: Sequence[Any]) -> Axis:
        return Axis(label, [float(value) for value in values])

    def listed(label: str, vectors: Iterable[Iterable[Any]]) -> Axis:
        ticks = [brief([*vector], most=3) for vector in vectors]
        return Axis(label, range(len(ticks)), ticks)

    def of_popularity(values: Sequence[Popularity]) -> Axis:
        if all(value.exponent is not None for value in values):
            return numbered("Zipf exponent", [value.exponent for value in values])
        if len(values[0].weights) == 2 and values[0].exponent is None:
            return numbered("popularity of file 1, $p_1$", [v.probabilities[0] for v in values])
        return listed("popularity", ([round(p, 3) for p in v.probabilities] for v in values))

    axes = [numbered("users $K$", scenario.users), of_popularity(scenario.popularities)]
    if scenario.ranges:
        axes += [numbered(f"$t_{{{n}}}$", values) for n, values in enumerate(scenario.ranges, 1)]
    elif len(scenario.allocations) > 1:
        vectors = (map(number, t) for t in scenario.allocations if isinstance(t, tuple))
        axes.append(listed("allocation $t$", vectors))
    elif not scenario.allocations:
        axes.append(numbered("cache size $M$ (files)", scenario.memories))
    return [axis for axis in axes if len(axis.values) > 1]
