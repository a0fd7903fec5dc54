"""What rate, converse and optimize share: from the options to printed rows and a plot."""

import os
from collections.abc import Callable, Iterator, Sized
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from caching_cli.errors import ParameterError
from caching_cli.inputs.given import Given
from caching_cli.inputs.scenario import (
    Scenario,
    check_memory_agrees,
    read_demand,
    read_scenario,
)
from caching_cli.model.system import System
from caching_cli.progress import report_progress
from caching_cli.report.console import SWEEPING
from caching_cli.report.formats import choose_format, print_rows
from caching_cli.report.rows import Row, plan_row, rate_row
from caching_cli.schemes.table import find_scheme
from caching_cli.workflow.rates import Optimum, Rate, compare, converse
from caching_cli.workflow.sweep import sweep

Verb = Callable[..., Rate]


def run_sweep(given: Given, verb: Verb) -> None:
    """Print `verb` for each combination that the options describe."""
    form, catalog, sources = choose_format(given.one("format")), None, None
    if given.texts.keys() & {"catalog", "requests", "file", "library"}:
        from caching_cli.inputs.catalog.library import load_library

        catalog, sources = load_library(given, None)  # type: ignore[arg-type, unused-ignore]
    scenario = read_scenario(given, catalog, [s.size for s in sources] if sources else None)
    if "demand" in given:
        verb = _with_demand(given, scenario, verb)
    axes: dict[str, Any] = {"system": scenario.systems}
    axes["allocation" if scenario.allocations else "memory"] = (
        scenario.allocations or scenario.memories
    )
    if verb is not converse:
        axes["scheme"] = scenario.schemes
    with ExitStack() as stack:
        plot = None
        if "plot" in given:
            from caching_cli.artifacts.output import open_output
            from caching_cli.report.plot import Plot

            first = verb if verb is converse else partial(verb, scheme=scenario.schemes[0])
            plot = Plot(given["plot"], scenario, first, given.one("demand"))
            write = stack.enter_context(open_output(given["plot"], "force" in given))
        if not (plot and plot.is_plane and scenario.rows > 1 and len(scenario.memories) == 1):
            check_memory_agrees(scenario)
        bounded = verb is not converse and bool(
            "converse" in given or (plot and plot.wants_converse)
        )
        spread: dict[str, Any] = {
            "jobs": given.count("jobs", 1) or 1,
            "scheduler": given.one("scheduler"),
        }
        results = stack.enter_context(
            closing(sweep(partial(_row, verb, bounded), **spread, **axes))
        )
        kept: list[tuple[Rate, tuple[float, str] | None]] = []
        rows = _rows(given, scenario, form, results, kept if plot else None)
        print_rows(rows, form, count=scenario.rows, fixed=_fixed(scenario))
        if plot:
            write(plot.draw([result for result, _ in kept], [bound for _, bound in kept if bound]))


def _fixed(scenario: Scenario) -> list[str]:
    """The keys that are equal in all rows."""
    axes: dict[str, Sized] = {
        "files": [0],
        "sizes": [0],
        "popularity": scenario.popularities,
        "zipf": scenario.popularities,
        "scheme": scenario.schemes,
        "users": scenario.users,
        "memory": () if scenario.allocations else scenario.memories,
    }
    return [key for key, values in axes.items() if len(values) == 1]


def _rows(
    given: Given,
    scenario: Scenario,
    form: str,
    results: Iterator[tuple[Rate, tuple[float, str] | None]],
    kept: list[tuple[Rate, tuple[float, str] | None]] | None,
) -> Iterator[Row]:
    zipf = any("zipf" in text.lower() for text in given.all("popularity"))
    total, beside = scenario.rows, "converse" in given
    for done, (result, bound) in enumerate(results, 1):
        if kept is not None:
            kept.append((result, bound))
        row = rate_row(result, scenario.names, zipf, sizes=scenario.sizes is not None)
        if isinstance(result, Optimum):
            row.update(plan_row(result, whole=form == "json"))
        elif bound and beside:
            row["converse"], row["gap"] = compare(result.rate, bound[0])
            row["converse_method"] = bound[1]
        yield row
        report_progress(SWEEPING, done, total)


def _row(verb: Verb, bounded: bool, **case: Any) -> tuple[Rate, tuple[float, str] | None]:
    """One result, and if asked for, the converse at its memory with that bound's method."""
    result = verb(**case)
    if not bounded:
        return result, None
    if isinstance(result, Optimum):
        return result, (result.converse, result.converse_method)
    bound = converse(result.system, result.memory)
    return result, (bound.rate, bound.method)


def _with_demand(given: Given, scenario: Scenario, verb: Verb) -> Verb:
    from caching_cli.workflow.demands import file_number

    if "converse" in given:
        raise ParameterError("the converse bounds the expected rate; leave out --demand")
    if (files := read_demand(given)) is None:
        seed = given.count("seed", 0)
        return partial(
            _at_random, verb, int.from_bytes(os.urandom(8), "big") if seed is None else seed
        )
    demand = [file_number(file, scenario.names or ()) for file in files]
    for scheme in scenario.schemes:
        find_scheme(scheme).check_requests(len(set(demand)))
    for users in scenario.users:
        System(users, scenario.popularities[0]).check_demand(demand)
    return partial(verb, demand=demand)


def _at_random(verb: Verb, seed: int, system: System, **case: Any) -> Rate:
    from caching_cli.workflow.demands import random_demand

    return verb(system, demand=random_demand(system, seed), **case)
