"""The files and the placement that `place` and `simulate` are given."""

from fractions import Fraction
from typing import Any

from caching_cli.artifacts.plan import Plan
from caching_cli.errors import ParameterError
from caching_cli.inputs.catalog.library import find_files, load_library
from caching_cli.inputs.given import Given
from caching_cli.inputs.scenario import read_scenario
from caching_cli.inputs.text import describe, read_text

_FIXED_BY_A_PLAN = ("memory", "popularity", "allocation", "user-allocation", "catalog", "requests")


def read_library(given: Given, needs_files: bool, unit: Fraction | None = None) -> dict[str, Any]:
    """The arguments that the two verbs share. Without files, `sizes` stands in for them, and
    `unit` is the bytes that the largest is to have."""
    if "plan" in given:
        for name in _FIXED_BY_A_PLAN:
            if name in given:
                raise ParameterError(f"a plan fixes the placement; leave out --{name}")
        plan = Plan.from_json(read_text(given["plan"], "plan"), describe(given["plan"], "plan"))
        sources = find_files(given, plan.names, "." if needs_files else None)
        users = given.count("users", 1)
        return {"files": sources, "plan": plan, "users": users, "scheme": given.one("scheme")}
    catalog, sources = load_library(given, needs_files)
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
