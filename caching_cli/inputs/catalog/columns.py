"""Which columns of a catalog hold the names, the popularities and the sizes."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from caching_cli.errors import DataError, ParameterError
from caching_cli.inputs.catalog.headings import role, words
from caching_cli.inputs.catalog.numerals import unit_of
from caching_cli.inputs.catalog.rows import SAMPLE_ROWS
from caching_cli.inputs.catalog.table import Table
from caching_cli.inputs.sizes import UNITS
from caching_cli.inputs.text import quote, warn

NO_COLUMN = "none"


class Columns(NamedTuple):
    """Columns from 0."""

    name: int
    popularity: int
    size: int | None


def choose_columns(table: Table, given: Mapping[str, str]) -> Columns:
    """The user's choice for each role in `given`; else by the headings; else by the contents."""
    sizeless = given.get("size", "").lower() == NO_COLUMN
    chosen = {
        purpose: _look_up(table, purpose, text)
        for purpose, text in given.items()
        if not (purpose == "size" and sizeless)
    }
    if len(set(chosen.values())) < len(chosen):
        flags = " and ".join(f"--{purpose}-column" for purpose in chosen)
        raise ParameterError(f"{flags} must each name a different column of {table.source}")
    kinds = {column: _kind(table, column) for column in range(table.width)}
    headed = {column: role(table.heading(column)) for column in kinds}

    def free(*wanted: str) -> list[int]:
        return [c for c in kinds if kinds[c] in wanted and c not in chosen.values()]

    def settle(purpose: str, candidates: list[int]) -> None:
        if purpose in chosen or not candidates or (purpose == "size" and sizeless):
            return
        if len(candidates) > 1:
            raise _undecided(table, purpose, candidates)
        chosen[purpose] = candidates[0]

    for purpose, wanted in (
        ("popularity", ("number",)),
        ("size", ("number", "bytes")),
        ("name", ("text", "number", "bytes")),
        # A column with the right heading and the wrong cells is taken too, to name the bad cell.
        ("popularity", ("text", "bytes", "empty")),
        ("size", ("text",)),
        ("name", ("empty",)),
    ):
        fitting = [c for c in free(*wanted) if headed[c][0] == purpose]
        best = min((headed[c] for c in fitting), default=None)
        settle(purpose, [c for c in fitting if headed[c] == best])
    if not table.header:
        _assume_order(table, list(kinds.values()), chosen, sizeless)
        settle("size", free("bytes"))
    settle("popularity", [c for c in free("number") if headed[c][0] not in ("label", "size")])
    settle("name", [c for c in free("text") if headed[c][0] != "label"])
    settle("name", free("text") or free("number"))
    for purpose in ("popularity", "name"):
        if purpose not in chosen:
            raise _undecided(table, purpose, [])
    return Columns(chosen["name"], chosen["popularity"], chosen.get("size"))


def _kind(table: Table, column: int) -> str:
    """What most of a column's first cells are: "number", "bytes", "text" or "empty"."""
    cells = list(islice(filter(None, (row.cell(column) for row in table.records)), SAMPLE_ROWS))
    if not cells:
        return "empty"
    units = [unit_of(cell) for cell in cells]
    if 2 * sum(len(unit or "") > 1 and unit in UNITS for unit in units) >= len(cells):
        return "bytes"
    numbers = sum(unit in ("", "%") or unit in UNITS for unit in units)
    return "number" if 2 * numbers >= len(cells) else "text"


def _assume_order(table: Table, kinds: list[str], chosen: dict[str, int], sizeless: bool) -> None:
    """With no header, columns that look alike are taken as name, popularity, size."""
    if kinds not in (["number", "number"], ["text", "number", "number"]):
        return
    usual = dict(zip(Columns._fields[: 2 if sizeless else 3], range(len(kinds)), strict=False))
    if usual.items() > chosen.items():
        if len(kinds) == 3 or not chosen:
            warn(
                f"{table.source} has no header, so its columns are read as {', '.join(usual)}; "
                "add a header, or give --popularity-column and --size-column"
            )
        chosen.update(usual)


def _look_up(table: Table, purpose: str, text: str) -> int:
    columns = range(table.width)
    wanted = text.strip()
    found = [c for c in columns if wanted == str(c + 1)]
    found = found or [c for c in columns if wanted and table.heading(c) == wanted]
    found = found or [c for c in columns if words(table.heading(c)) == words(wanted) != []]
    if len(found) != 1:
        raise ParameterError(
            f"--{purpose}-column {quote(text)} names {len(found) or 'no'} columns of "
            f"{table.source}; give a heading or a number from {_listing(table, columns)}"
        )
    return found[0]


def _undecided(table: Table, purpose: str, candidates: list[int]) -> DataError:
    cause = "several columns could be" if candidates else "no column looks like"
    listing = _listing(table, candidates or range(table.width))
    row = table.header or table.records[0]
    return row.error(f"{cause} the {purpose}; choose with --{purpose}-column from {listing}")


def _listing(table: Table, columns: Iterable[int]) -> str:
    row = table.header or table.records[0]
    shown = [f"{column + 1} ({quote(row.cell(column))})" for column in columns]
    return ", ".join(shown[:6]) + (", ..." if len(shown) > 6 else "")
