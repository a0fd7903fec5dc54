"""A catalog: a CSV or TSV file with a name, a popularity and perhaps a size for each file."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from fractions import Fraction

from caching_cli.errors import DataError, ParameterError
from caching_cli.inputs.catalog.amounts import read_sizes, read_weights
from caching_cli.inputs.catalog.columns import choose_columns
from caching_cli.inputs.catalog.numerals import MARKS
from caching_cli.inputs.catalog.table import Table, find_table
from caching_cli.inputs.catalog.totals import find_total
from caching_cli.inputs.text import describe, quote, read_text
from caching_cli.model.numbers import whole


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
    path, mark = os.fspath(path), _decimal_mark(decimal)
    choices = {"name": name_column, "popularity": popularity_column, "size": size_column}
    given = {purpose: text for purpose, text in choices.items() if text is not None}
    table = find_table(read_text(path, "catalog"), describe(path, "catalog"), given.values())
    columns = choose_columns(table, given)
    names = [row.cell(columns.name) for row in table.records]
    weights = read_weights(table, columns.popularity, mark)
    if (total := find_total(table, names, weights)) is not None:
        del names[total], weights[total]
        table = replace(table, records=table.records[:total] + table.records[total + 1 :])
    _check_names(table, names)
    if not any(weights):
        raise DataError(
            f"{table.source}: every popularity in column {columns.popularity + 1} is 0; "
            "make one larger, or give --popularity-column"
        )
    if columns.size is None:
        return Catalog(tuple(names), tuple(weights))
    sizes, in_bytes = read_sizes(table, columns.size, mark)
    return Catalog(tuple(names), tuple(weights), tuple(sizes), in_bytes)


def _decimal_mark(decimal: str | None) -> str | None:
    if decimal is None:
        return None
    for mark, sign in MARKS.items():
        if decimal.lower() in (mark, sign):
            return mark
    raise ParameterError(f"--decimal takes point or comma, not {quote(decimal)}")


def _check_names(table: Table, names: list[str]) -> None:
    lines: dict[str, int] = {}
    for row, name in zip(table.records, names, strict=True):
        if not name:
            raise DataError(f"{table.at(row)}: the name is missing; fill it in or remove the row")
        if lines.setdefault(name, row.line) != row.line:
            raise DataError(
                f"{table.at(row)}: {quote(name)} is also on line {lines[name]}; "
                "merge the two rows, or give a --name-column whose names differ"
            )
