"""A catalog's column of popularities or sizes, with its decimal mark settled by the evidence."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from caching_cli.errors import DataError, LimitError
from caching_cli.inputs.catalog import headings
from caching_cli.inputs.catalog.numerals import MARKS, read_numeral, unit_of
from caching_cli.inputs.catalog.rows import SAMPLE_ROWS, Row
from caching_cli.inputs.catalog.table import Table
from caching_cli.inputs.sizes import UNITS
from caching_cli.inputs.text import quote

_MULTIPLES: dict[str, int | Fraction] = {"": 1, "k": 10**3, "m": 10**6, "b": 10**9, "bn": 10**9}


@dataclass(frozen=True)
class _Column:
    table: Table
    index: int
    purpose: str
    units: Mapping[str, int | Fraction]
    whole: bool
    """The heading promises whole numbers."""
    relative: bool
    """Only the ratios matter."""

    def error(self, row: Row, cause: str) -> DataError:
        cell = quote(row.cell(self.index))
        return DataError(f"{self.table.at(row)}: the {self.purpose} {cell} {cause}")


def read_weights(table: Table, index: int, decimal: str | None) -> list[Fraction]:
    """The popularity of each record."""
    heading = table.heading(index)
    shares = [unit_of(row.cell(index)) == "%" for row in table.records]
    units = {**_MULTIPLES, "%": 1 if "%" in heading else Fraction(1, 100)}
    whole = headings.is_count(heading) and not any(shares)
    column = _Column(table, index, "popularity", units, whole, relative=True)
    weights = _read(column, decimal)
    if any(shares) and "%" not in heading:
        for row, share, weight in zip(table.records, shares, weights, strict=True):
            if not share and weight >= 1:
                raise column.error(row, "stands among percentages; write % in every row or none")
    return weights


def read_sizes(table: Table, index: int, decimal: str | None) -> tuple[list[Fraction], bool]:
    """The size of each record, and whether the sizes are in bytes."""
    unit = headings.size_unit(table.heading(index))
    marked = [unit_of(row.cell(index)) in UNITS for row in table.records]
    in_bytes = bool(unit) or any(marked)
    whole = unit == 1 and not any(marked)
    column = _Column(table, index, "size", {**UNITS, "": unit or 1}, whole, relative=not in_bytes)
    sizes = _read(column, decimal)
    if in_bytes and not unit:
        for row, has_unit, size in zip(table.records, marked, sizes, strict=True):
            if size and not has_unit:
                raise column.error(row, "has no unit, though others do; add one, such as B or MB")
    return sizes, in_bytes


def _read(column: _Column, decimal: str | None) -> list[Fraction]:
    readings: dict[str, list[Fraction]] = {mark: [] for mark in ([decimal] if decimal else MARKS)}
    witness = None  # the row that ruled a mark out
    for row in column.table.records:
        values = _values(column, row, readings)
        if not values:
            if not _values(column, row, MARKS):
                raise _not_a_number(column, row)
            other = f"line {witness.line}" if witness else f"--decimal {decimal}"
            raise column.error(
                row, f"does not fit the decimal {next(iter(readings))} of {other}; use one mark"
            )
        for mark in list(readings):
            if mark in values:
                readings[mark].append(values[mark])
            else:
                del readings[mark]
                witness = row
    if len(readings) == 1 or readings["point"] == readings["comma"]:
        return next(iter(readings.values()))
    return _settle(column, readings)


def _values(column: _Column, row: Row, marks: Iterable[str]) -> dict[str, Fraction]:
    """The cell's value under each of the decimal marks that it allows."""
    cell = row.cell(column.index)
    if cell.isdecimal() and len(cell) < 20:
        return dict.fromkeys(marks, Fraction(int(cell) * column.units[""]))
    try:
        found = {mark: read_numeral(cell, mark, column.units) for mark in marks}
    except LimitError as error:
        raise LimitError(f"{column.table.at(row)}: {error}; round it") from None
    values = {mark: value for mark, value in found.items() if value is not None}
    if any(value.numerator < 0 for value in values.values()):
        raise column.error(row, "is negative; use 0 or more")
    return values


def _not_a_number(column: _Column, row: Row) -> DataError:
    if not row.cell(column.index):
        return DataError(
            f"{column.table.at(row)}: {quote(column.table.separator.join(row.cells))} has no "
            f"{column.purpose} in column {column.index + 1}; fill it in or remove the row"
        )
    if column.purpose == "size":
        mend = "700 or 1.5GB, or give --size-column (none to ignore sizes)"
    else:
        mend = "1200, 0.25 or 25%, or give --popularity-column"
    return column.error(row, f"is not a number; write one such as {mend}")


def _settle(column: _Column, readings: dict[str, list[Fraction]]) -> list[Fraction]:
    """Choose between 1.234 and 1234, where no cell of the column does."""
    votes = _marks_elsewhere(column) or _likely_marks(column, readings)
    if len(votes) == 1:
        return readings[votes.pop()]
    pairs = list(zip(readings["point"], readings["comma"], strict=True))
    if column.relative and len({point / comma for point, comma in pairs if comma}) == 1:
        return readings["point"]
    row = next(
        row
        for row, (point, comma) in zip(column.table.records, pairs, strict=True)
        if point != comma
    )
    raise column.error(
        row,
        "has a mark that could be for decimals or for thousands; "
        "say which with --decimal point or --decimal comma",
    )


def _marks_elsewhere(column: _Column) -> set[str]:
    """The decimal marks that other columns of numbers prove."""
    marks = set()
    units = dict.fromkeys(["", "%", *UNITS], 1)
    for index in range(column.table.width):
        purpose = headings.role(column.table.heading(index))
        # Versions, dates and names such as "3.10" prove nothing, so the heading must be known.
        if column.table.header and (not purpose or purpose[0] not in ("popularity", "size")):
            continue
        cells = [row.cell(index) for row in column.table.records[:SAMPLE_ROWS]]
        fitting = [
            mark for mark in MARKS if all(_is_readable(cell, mark, units) for cell in cells if cell)
        ]
        if len(fitting) == 1:
            marks.add(fitting[0])
    return marks


def _is_readable(cell: str, mark: str, units: Mapping[str, int]) -> bool:
    try:
        return read_numeral(cell, mark, units) is not None
    except LimitError:
        return False


def _likely_marks(column: _Column, readings: dict[str, list[Fraction]]) -> set[str]:
    """The marks that the separator and the column's meaning speak for."""
    marks = {"point"} if column.table.separator == "," else set()
    cells = [row.cell(column.index) for row in column.table.records]
    if all(unit_of(cell) == "%" for cell in cells):
        whole = 100 * column.units["%"]
        return {mark for mark, values in readings.items() if max(values) <= whole} or marks
    if column.whole:
        marks |= {
            mark
            for mark, values in readings.items()
            if all(value.denominator == 1 for value in values)
        }
    return marks
