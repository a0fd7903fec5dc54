"""A catalog: a CSV or TSV file with a name, a popularity and perhaps a size for each file."""

from __future__ import annotations

import os
from dataclasses import dataclass
from fractions import Fraction

from caching_cli.errors import DataError, ParameterError
from caching_cli.inputs.catalog.amounts import read_sizes, read_weights
from caching_cli.inputs.catalog.columns import choose_columns
from caching_cli.inputs.catalog.numerals import MARKS
from caching_cli.inputs.catalog.rows import Row
from caching_cli.inputs.catalog.table import find_table
from caching_cli.inputs.catalog.totals import find_total
from caching_cli.inputs.text import describe, quote, read_text
from caching_cli.model.numbers import whole

_SPELLINGS = {spelling: mark for mark, sign in MARKS.items() for spelling in (mark, sign)}


@dataclass(frozen=True)
class Catalog:
    """Files in the order listed. Sizes that are not in bytes mean something only as ratios."""

    names: tuple[str, ...]
    weights: tuple[Fraction, ...]
    sizes: tuple[Fraction, ...] | None = None
    sizes_in_bytes: bool = False

    def most_popular(self, count: int) -> Catalog:
        """The `count` most popular files, still in their order. Among equals the first stay."""
        files = len(self.names)
        count = whole(count, "the number of files to keep from the catalog", 1, files)
        kept = sorted(sorted(range(files), key=self.weights.__getitem__, reverse=True)[:count])
        return Catalog(
            tuple(self.names[file] for file in kept),
            tuple(self.weights[file] for file in kept),
            self.sizes and tuple(self.sizes[file] for file in kept),
            self.sizes_in_bytes,
        )


def read_catalog(
    path: str | os.PathLike[str],
    *,
    name_column: str | None = None,
    popularity_column: str | None = None,
    size_column: str | None = None,
    decimal: str | None = None,
) -> Catalog:
    """The catalog at `path`.

    A column is a heading or a number from 1, and `size_column="none"` ignores sizes.
    `decimal` is "point" or "comma". Whatever is not given is worked out from the file.
    """
    path, mark = os.fspath(path), _SPELLINGS.get((decimal or "").lower())
    if decimal is not None and not mark:
        raise ParameterError(f"--decimal takes point or comma, not {quote(decimal)}")
    choices = {"name": name_column, "popularity": popularity_column, "size": size_column}
    given = {purpose: text for purpose, text in choices.items() if text is not None}
    source = describe(path, "catalog")
    table = find_table(read_text(path, "catalog"), source, given.values())
    columns = choose_columns(table, given)
    names = table.column(columns.name)
    weights = read_weights(table, columns.popularity, mark)
    if (total := find_total(table.records, names, weights)) is not None:
        del names[total], weights[total], table.records[total]
    _check_names(table.records, names)
    if not any(weights):
        raise DataError(
            f"{source}: every popularity in column {columns.popularity + 1} is 0; "
            "make one larger, or give --popularity-column"
        )
    if columns.size is None:
        return Catalog(tuple(names), tuple(weights))
    sizes, in_bytes = read_sizes(table, columns.size, mark)
    return Catalog(tuple(names), tuple(weights), tuple(sizes), in_bytes)


def _check_names(rows: list[Row], names: list[str]) -> None:
    lines: dict[str, int] = {}
    for row, name in zip(rows, names, strict=True):
        if not name:
            raise row.error("the name is missing; fill it in or remove the row")
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(
                f"{quote(name)} is also on line {lines[name]}; "
                "merge the two rows, or give a --name-column whose names differ"
            )
