"""The files and the placement that `place` and `simulate` are given."""

from __future__ import annotations

import os
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from caching_cli.artifacts.plan import Plan
from caching_cli.errors import ParameterError
from caching_cli.inputs.catalog import Catalog
from caching_cli.inputs.given import Given
from caching_cli.inputs.scenario import load_catalog, read_scenario
from caching_cli.inputs.text import describe, read_text
from caching_cli.workflow.sources import Source, find_sources, named_sources, rows_by_name

_FIXED_BY_A_PLAN = ("memory", "popularity", "allocation", "user-allocation", "catalog")


def read_library(given: Given, needs_files: bool, unit: Fraction | None = None) -> dict[str, Any]:
    """The arguments that the two verbs share. Without files, `sizes` stands in for them, and
    `unit` is the bytes that the largest is to have."""
    if "plan" in given:
        for name in _FIXED_BY_A_PLAN:
            if name in given:
                raise ParameterError(f"a plan fixes the placement; leave out --{name}")
        plan = Plan.from_json(read_text(given["plan"], "plan"), describe(given["plan"], "plan"))
        sources = _sources(given, plan.names, "." if needs_files else None)
        users = given.count("users", 1)
        return {"files": sources, "plan": plan, "users": users, "scheme": given.one("scheme")}
    catalog = load_catalog(given)
    beside = os.path.dirname(given.one("catalog") or "")
    if catalog and "sizes" not in given and "file-size" not in given:
        needs_files |= all(os.path.isfile(os.path.join(beside, name)) for name in catalog.names)
    sources = _sources(given, catalog.names if catalog else None, beside if needs_files else None)
    if catalog and sources and len(given.all("file")) > 1:
        catalog = _rows_of(catalog, sources)
    if sources and "sizes" in given:
        raise ParameterError("real files have their own sizes; leave out --sizes")
    scenario = read_scenario(given, catalog, [s.size for s in sources] if sources else None, unit)
    if scenario.rows > 1 or len(scenario.memories) > 1:
        raise ParameterError("this command takes one value for each option, not a sweep")
    return {
        "files": sources,
        "users": scenario.users[0],
        "popularity": scenario.popularities[0],
        "memory": scenario.memories[0] if scenario.memories else None,
        "allocation": scenario.allocations[0] if scenario.allocations else None,
        "scheme": scenario.schemes[0],
        **({} if sources else {"sizes": scenario.sizes}),
    }


def _sources(given: Given, names: Sequence[str] | None, usual: str | None) -> list[Source] | None:
    """The files named on the command line, else those of `names` in the library's folder."""
    paths, folder = given.all("file"), given.one("library")
    if paths and folder is not None:
        raise ParameterError("give either files or --library, not both")
    if len(paths) == 1 and os.path.isdir(paths[0]):
        paths, folder = [], paths[0]
    if names and not paths and (folder is not None or usual is not None):
        return named_sources(folder or usual or "", names)
    if paths or folder is not None or usual is not None:
        return find_sources(paths if folder is None else folder, skip=given.one("output"))
    return None


def _rows_of(catalog: Catalog, sources: Sequence[Source]) -> Catalog:
    """The catalog's rows for these files, in their order."""
    weights = []
    for source, row in zip(sources, rows_by_name(catalog.names, sources), strict=True):
        if row is None:
            raise ParameterError(
                f"{source.name!r} is not among the catalog's {len(catalog.names):,} files in use; "
                "leave it out, or check the catalog and -N"
            )
        weights.append(catalog.weights[row])
    return Catalog(tuple(source.name for source in sources), tuple(weights))
