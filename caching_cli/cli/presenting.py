"""The results of rate, converse or optimize, as rows and a plot."""

from collections.abc import Callable, Iterator, Sequence, Sized
from contextlib import ExitStack
from functools import partial
from itertools import chain, repeat

from caching_cli.inputs.given import Given
from caching_cli.inputs.scenario import check_memory_agrees
from caching_cli.inputs.survey import Survey
from caching_cli.progress import report_progress
from caching_cli.report.console import SWEEPING
from caching_cli.report.formats import choose_format, print_rows
from caching_cli.report.rows import BOUND_KEYS, Row, plan_row, rate_keys, rate_row
from caching_cli.schemes.table import UNDER_A_CAP, find_scheme, is_named
from caching_cli.workflow.rates import converse, optimize
from caching_cli.workflow.results import Optimum, Rate


class Presenter:
    """Checks, before any work, that the results can be shown as the options ask."""

    def __init__(self, given: Given, survey: Survey, verb: Callable[..., Rate]) -> None:
        self._given, self._survey, self._plot = given, survey, None
        self._form, scenario = choose_format(given.one("format")), survey.scenarios[0]
        self._keys = usual_keys(given, survey, verb)
        if "plot" in given:
            from caching_cli.report.plot import Plot

            first = verb if verb is converse else partial(verb, scheme=scenario.schemes[0])
            self._plot = Plot(given["plot"], scenario, first, given.one("demand"))
        plane = self._plot and self._plot.is_plane
        if not (plane and survey.rows > 1 and len(scenario.memories) == 1):
            check_memory_agrees(scenario)
        self.wants_converse = "converse" in given or bool(self._plot and self._plot.wants_converse)

    def show(self, results: Iterator[Rate]) -> None:
        """Print each result as it comes, and then draw them."""
        given, plot, kept = self._given, self._plot, list[Rate]()
        with ExitStack() as stack:
            if plot:
                from caching_cli.artifacts.output import open_output

                write = stack.enter_context(open_output(given["plot"], "force" in given))
            rows = self._rows(results, kept)
            print_rows(rows, self._form, count=self._survey.rows, fixed=self._fixed())
            if plot:
                write(plot.draw(kept, [(r.bound.rate, r.bound.method) for r in kept if r.bound]))

    def _fixed(self) -> list[str]:
        scenario = self._survey.scenarios[0]
        axes: dict[str, Sized] = {
            "files": self._survey.scenarios,
            "sizes": self._survey.scenarios,
            "popularity": scenario.popularities,
            "zipf": scenario.popularities,
            "scheme": scenario.schemes,
            "users": scenario.users,
            "memory": () if scenario.allocations else scenario.memories,
        }
        return [key for key, values in axes.items() if len(values) == 1]

    def _rows(self, results: Iterator[Rate], kept: list[Rate]) -> Iterator[Row]:
        keys, survey = self._keys, self._survey
        names = repeat(None) if survey.scenarios[0].names is None else _names(survey)
        for done, (result, named) in enumerate(zip(results, names, strict=False), 1):
            if self._plot:
                kept.append(result)
            if isinstance(result, Optimum) and self._form == "json":
                yield plan_row(result, keys, named)
            else:
                yield rate_row(result, keys, named)
            report_progress(SWEEPING, done, survey.rows)


def _names(survey: Survey) -> Iterator[Sequence[str] | None]:
    return chain.from_iterable(repeat(each.names, each.rows) for each in survey.scenarios)


def usual_keys(given: Given, survey: Survey, verb: Callable[..., Rate]) -> list[str]:
    """The keys of every row: they follow from the options, and never from the results."""
    scenario = survey.scenarios[0]
    names = [] if verb is converse else scenario.schemes
    capped = "max-blocks" in given or "array" in given
    if names and not is_named(names[0]) and (capped or "plan" in given or survey.is_real):
        names = UNDER_A_CAP
    schemes = [find_scheme(name) for name in names]
    arrays = any(scheme.uses_array for scheme in schemes)
    shown = {
        ("demand",): "demand" in given,
        ("zipf",): any("zipf" in text.lower() for text in given.all("popularity")),
        ("sizes",): scenario.sizes is not None,
        ("names",): bool(scenario.names),
        BOUND_KEYS: "converse" in given,
        ("blocks", "classes"): capped or arrays or "plan" in given,
        ("rate_error",): any(scheme.samples for scheme in schemes),
        ("rate_bytes", "memory_bytes"): scenario.unit is not None,
        ("active",): "active" in given or scenario.actives[0] != 1,
        ("max_blocks",): "max-blocks" in given,
        ("worst_case",): "worst-case" in given,
        ("array",): arrays,
    }
    wanted = [key for keys, is_shown in shown.items() if is_shown for key in keys]
    return rate_keys(wanted, verb is optimize)
