"""The results of rate, converse or optimize, as rows and a plot."""

from collections.abc import Callable, Iterator, Sized
from contextlib import ExitStack
from functools import partial

from caching_cli.inputs.given import Given
from caching_cli.inputs.scenario import check_memory_agrees
from caching_cli.inputs.survey import Survey
from caching_cli.progress import report_progress
from caching_cli.report.console import SWEEPING
from caching_cli.report.formats import choose_format, print_rows
from caching_cli.report.rows import Row, plan_row, rate_row
from caching_cli.workflow.rates import converse
from caching_cli.workflow.results import Optimum, Rate, compare


class Presenter:
    """Checks, before any work, that the results can be shown as the options ask."""

    def __init__(self, given: Given, survey: Survey, verb: Callable[..., Rate]) -> None:
        self._given, self._survey, self._plot = given, survey, None
        self._form, scenario = choose_format(given.one("format")), survey.scenarios[0]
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
        given, scenario = self._given, self._survey.scenarios[0]
        zipf = any("zipf" in text.lower() for text in given.all("popularity"))
        for done, result in enumerate(results, 1):
            if self._plot:
                kept.append(result)
            row = rate_row(result, scenario.names, zipf, sizes=scenario.sizes is not None)
            if isinstance(result, Optimum):
                row.update(plan_row(result, whole=self._form == "json"))
            elif result.bound and "converse" in given:
                row["converse"], row["gap"] = compare(result.rate, result.bound.rate)
                row["converse_method"] = result.bound.method
            yield row
            report_progress(SWEEPING, done, self._survey.rows)
