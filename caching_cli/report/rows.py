"""Results as rows of plain JSON values, under the output keys."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from caching_cli.model.numbers import short_fraction
from caching_cli.model.placement import spell_shares
from caching_cli.workflow.results import Optimum, Rate

if TYPE_CHECKING:
    from caching_cli.model.delivery import Line
    from caching_cli.workflow.inspect import Inspection
    from caching_cli.workflow.place import Placed
    from caching_cli.workflow.simulate import Simulation
    from caching_cli.workflow.subfiles import Subfile

Row = dict[str, Any]


def number(value: Fraction) -> int | float:
    """A whole number as one, any other as a float."""
    top, bottom = value.as_integer_ratio()
    return top if bottom == 1 else top / bottom


def rate_row(
    result: Rate, names: Sequence[str] | None = None, zipf: bool = False, sizes: bool = False
) -> Row:
    """A row of `rate`, `converse` or `optimize`; `zipf` and `sizes` add those keys."""
    system = result.system
    row: Row = {
        "users": system.users,
        "files": system.files,
        "memory": number(result.memory),
        "popularity": list(system.popularity.probabilities),
        "scheme": result.scheme,
        "allocation": [number(copies) for copies in result.allocation],
        "rate": result.rate,
        "rate_exact": short_fraction(result.rate_exact),
        "method": result.method,
    }
    if isinstance(result, Optimum):
        row.update(converse=result.converse, gap=result.gap, converse_method=result.converse_method)
    if result.demand is not None:
        row["demand"] = list(result.demand)
    if zipf:
        exponent = system.popularity.exponent
        row["zipf"] = None if exponent is None else number(exponent)
    if sizes:
        row["sizes"] = [number(size) for size in system.sizes]
    if names:
        row["names"] = list(names)
    return row


def plan_row(result: Optimum, whole: bool) -> Row:
    """The keys that `optimize` adds: the levels, and if `whole` all else that a plan has."""
    if whole:
        return result.plan.values()
    return {"levels": [spell_shares(shares) for shares in result.placement.levels]}


def record_row(record: Placed | Inspection | Simulation, skip_empty: bool = False) -> Row:
    """A result's fields as they are."""
    row = {key: _plain(value) for key, value in vars(record).items() if key != "placement"}
    if "rate_exact" in row:
        row["rate_exact"] = short_fraction(vars(record)["rate_exact"])
    return {key: value for key, value in row.items() if value is not None or not skip_empty}


def line_row(line: Line) -> Row:
    """A row of `deliver --explain`."""
    exact = short_fraction(line.size)
    return {**vars(line), "size": float(line.size), "size_exact": exact}


def subfile_row(subfile: Subfile) -> Row:
    """A row of `inspect --subfiles`."""
    sets = ",".join(map(_braces, subfile.sets))
    return {
        "subfile": f"W[{subfile.file},{sets}]",
        "file": subfile.file,
        "point": subfile.point,
        "size": str(subfile.size),
        "block": _braces(subfile.block),
        "piece": subfile.piece,
        "pieces": subfile.pieces,
    }


def _braces(users: Sequence[int]) -> str:
    return "{" + ",".join(map(str, users)) + "}"


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(entry) for entry in value]
    return number(value) if isinstance(value, Fraction) else value
