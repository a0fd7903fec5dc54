"""The systems, memories and schemes that a command's options describe, checked before any work."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from caching_cli.errors import ParameterError
from caching_cli.inputs import values
from caching_cli.inputs.given import Given
from caching_cli.inputs.ranges import Lazy, joined, mapped, parse_range
from caching_cli.limits import check_files
from caching_cli.model.numbers import exact, whole
from caching_cli.model.placement import Placement
from caching_cli.model.system import Popularity, System
from caching_cli.schemes.table import DEFAULT
from caching_cli.workflow.rates import check_system, placement_of, resolve
from caching_cli.workflow.sweep import check_rows

if TYPE_CHECKING:
    from caching_cli.inputs.catalog.reader import Catalog
    from caching_cli.model.user_placement import UserPlacement

    Allocation = tuple[Fraction, ...] | UserPlacement


class Scenario(NamedTuple):
    """What may be swept is a sequence; of `memories` and `allocations`, one may be empty.

    `ranges` has each file's allocations where a single -t gave them.
    """

    users: Sequence[int]
    popularities: Sequence[Popularity]
    sizes: Sequence[Fraction] | None
    names: Sequence[str] | None
    memories: Sequence[Fraction]
    allocations: Sequence[Allocation]
    ranges: Sequence[Sequence[Fraction]]
    schemes: Sequence[str]

    @property
    def systems(self) -> Sequence[System]:
        """Each count of users with each popularity."""
        users, popularities, sizes = self.users, self.popularities, self.sizes
        each = len(popularities)
        return Lazy(
            len(users) * each,
            lambda row: System(users[row // each], popularities[row % each], sizes),
        )

    @property
    def rows(self) -> int:
        """The number of combinations."""
        return len(self.systems) * len(self.allocations or self.memories) * len(self.schemes)


def read_scenario(
    given: Given,
    catalog: Catalog | None,
    real_sizes: Sequence[int] | None = None,
    unit: Fraction | None = None,
) -> Scenario:
    """The scenario, for real files of `real_sizes` if there are any.

    `unit` is the bytes in the largest file, where the sizes do not say.
    """
    sizes, in_bytes = _sizes(given, catalog, real_sizes)
    files = _count_files(given, catalog, sizes)
    if catalog:
        popularities: Sequence[Popularity] = [Popularity.of(catalog.weights)]
    else:
        texts = given.all("popularity") or ["uniform"]
        popularities = joined([values.parse_popularity(text, files) for text in texts])
    counts = [
        mapped(parse_range(text, "users", _count_of_users), lambda count: whole(count, "users", 1))
        for text in given.all("users") or [_implied_users(given)]
    ]
    ends = [count for part in counts for count in (part[0], part[-1])]
    fewest, most = (System(end(ends), popularities[0], sizes) for end in (min, max))
    unit = max(sizes) if sizes and in_bytes and unit is None else unit
    memories = joined([values.parse_memory(text, most, unit) for text in given.all("memory")])
    ranges = [values.parse_allocation(text) for text in given.all("allocation")]
    scenario = Scenario(
        users=joined(counts),
        popularities=popularities,
        sizes=sizes,
        names=catalog.names if catalog else None,
        memories=memories,
        allocations=_allocations(given, ranges, fewest, most),
        ranges=ranges[0] if len(ranges) == 1 else [],
        schemes=given.all("scheme") or [DEFAULT],
    )
    if not scenario.memories and not scenario.allocations:
        raise ParameterError("give the memory of a cache, as in -M 3/4")
    check_rows(scenario.rows)
    if real_sizes is None:
        for scheme in scenario.schemes:
            chosen = check_system(most, scheme, expected="demand" not in given)
            for allocation in scenario.allocations:
                chosen.serving(placement_of(most, allocation))
    return scenario


def _count_of_users(text: str, name: str) -> Fraction:
    if not re.fullmatch(r"-?[\d_e.]+", text.strip()):
        raise ParameterError(
            f"{name} must be a whole number or a range such as 2:10, not {text[:40]!r}"
        )
    return exact(text, name)


def _sizes(
    given: Given, catalog: Catalog | None, real_sizes: Sequence[int] | None
) -> tuple[Sequence[Fraction] | None, bool]:
    if real_sizes is not None:
        return [Fraction(size) for size in real_sizes], True
    if "sizes" in given:
        return values.parse_sizes(given["sizes"])
    return (catalog.sizes, catalog.sizes_in_bytes) if catalog else (None, False)


def _count_files(given: Given, catalog: Catalog | None, sizes: Sequence[Fraction] | None) -> int:
    """The number of files, on which everything that implies one must agree."""
    claims = [
        ("the catalog", len(catalog.names)) if catalog else ("-N", given.count("files", 1)),
        ("--sizes" if "sizes" in given else "the library", sizes and len(sizes)),
        *(("-p", values.files_in_popularity(text)) for text in given.all("popularity")),
        *(("-t", text.count(",") + 1) for text in given.all("allocation")),
        *(
            (f"user {k}'s allocation", t.count(",") + 1)
            for k, t in enumerate(given.all("user-allocation"), 1)
        ),
    ]
    (source, files), *others = [(name, n) for name, n in claims if isinstance(n, int)] or [("", 2)]
    for other, count in others:
        if count != files:
            raise ParameterError(
                f"{source} has {files} files but {other} has {count}; make them agree"
            )
    check_files(files)
    return files


def _implied_users(given: Given) -> str:
    if "user-allocation" in given:
        return str(len(given.all("user-allocation")))
    if "demand" in given and (demand := read_demand(given)):
        return str(len(demand))
    raise ParameterError("give the number of users, as in -K 4")


def _allocations(
    given: Given, ranges: list[list[Sequence[Fraction]]], fewest: System, most: System
) -> Sequence[Allocation]:
    if "user-allocation" not in given:
        for entries in ranges:
            for end in (0, -1):
                Placement.from_allocation(fewest.users, [entry[end] for entry in entries])
        return joined([values.combinations(entries) for entries in ranges])
    from caching_cli.model.user_placement import UserPlacement

    if ranges:
        raise ParameterError("give either -t or --user-allocation, not both")
    rows = [text.split(",") for text in given.all("user-allocation")]
    if not len(rows) == fewest.users == most.users:
        raise ParameterError(
            f"--user-allocation is given {len(rows)} times for {most.users} users; "
            "give it once for each"
        )
    return [UserPlacement(rows)]


def check_memory_agrees(scenario: Scenario) -> None:
    """Refuse a memory beside an allocation, unless it is the one that the allocation implies."""
    if scenario.memories and scenario.allocations:
        if len(scenario.memories) * len(scenario.allocations) * len(scenario.users) > 1:
            raise ParameterError("an allocation implies the memory; give either -M or -t")
        resolve(scenario.systems[0], scenario.memories[0], scenario.allocations[0])


def read_demand(given: Given) -> list[str] | None:
    """The file that each user asks for, by number or name; None for a random demand."""
    if given["demand"] == "random":
        return None
    import csv

    try:
        return [file.strip() for file in next(csv.reader([given["demand"]], skipinitialspace=True))]
    except csv.Error:
        raise ParameterError("a demand is one line: a file for each user, as in 1,1,2") from None
