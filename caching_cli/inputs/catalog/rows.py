"""A catalog's text as rows of cells, whichever separator it uses."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from caching_cli.errors import DataError, LimitError
from caching_cli.inputs.catalog.headings import roles
from caching_cli.inputs.catalog.numerals import is_number
from caching_cli.inputs.text import quote

MAX_LINES = 250_000
MAX_CELLS = 5_000_000
MAX_COLUMNS = 1_000
SAMPLE_ROWS = 60

# The comma is last among equals, since it is also a decimal mark and common in names.
_SEPARATORS = "\t;|,"
_COUNTED = re.compile(r" *(\d+) (.+)")


class Row(NamedTuple):
    """The trimmed cells of a record, without the empty ones at its end."""

    source: str
    line: int
    separator: str
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell in a column (from 0); empty past the end."""
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        """How many cells hold anything."""
        return len(self.cells) - self.cells.count("")

    @property
    def place(self) -> str:
        """The start of a message about the row."""
        return f"{self.source}, line {self.line}"

    @property
    def quoted(self) -> str:
        """The row as a message shows it."""
        return quote(self.separator.join(self.cells))

    def error(self, cause: str) -> DataError:
        """The error for a fault in this row."""
        return DataError(f"{self.place}: {cause}")


def split_rows(text: str, source: str) -> list[Row]:
    """The rows that hold anything."""
    if text.count("\n") > MAX_LINES or max(map(text.count, _SEPARATORS)) > MAX_CELLS:
        raise LimitError(
            f"{source} is past the limit; "
            f"keep it within {MAX_LINES:,} lines and {MAX_CELLS:,} cells"
        )
    lines = [line + "\n" for line in text.split("\n")]
    if declared := re.match(r'"?sep=([^"\w\n])"?[,;\t]*$', lines[0], re.IGNORECASE):
        return list(_rows(["", *lines[1:]], declared[1], source))
    fits = {separator: _fit(lines, separator, source) for separator in _SEPARATORS}
    separator = max(fits, key=fits.__getitem__)
    if not fits[separator][0]:
        counted = {n: _COUNTED.match(line) for n, line in enumerate(lines, 1) if line.strip()}
        if all(counted.values()):  # the output of `uniq -c`
            return [Row(source, n, " ", [m[1], m[2].strip()]) for n, m in counted.items() if m]
    return list(_rows(lines, separator, source))


def _rows(lines: list[str], separator: str, source: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    done = 0
    try:
        for record in reader:
            if reader.line_num > done + 1:  # a stray quote would swallow the rows after it
                next(csv.reader(lines[done : reader.line_num], reader.dialect, strict=True))
            cells = [cell.strip() for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                raise LimitError(
                    f"{source}, line {done + 1}: {len(cells):,} columns are past the limit; "
                    f"use at most {MAX_COLUMNS:,}, with a row for each file"
                )
            if cells and not _is_remark(cells, padded=len(record) > 1):
                yield Row(source, done + 1, separator, cells)
            done = reader.line_num
    except csv.Error:
        raise DataError(
            f"{source}, line {done + 1}: a quote is not closed, or a cell is far too long; "
            'close the quote, and write a quote inside a cell as ""'
        ) from None


def _is_remark(cells: list[str], padded: bool) -> bool:
    """A comment, a code fence, or a rule such as the one under a header."""
    if cells[0].startswith(("#", "```")):
        # "#1 hit," is a file that lacks its popularity.
        return len(cells) == 1 and (not padded or cells[0].startswith("# "))
    return cells[-1].endswith(("--", "==", "-:")) and not "".join(cells).strip("-=+: ")


def _fit(lines: list[str], separator: str, source: str) -> tuple[int, int]:
    """How well a separator explains the first rows: the more, the better."""
    sample: list[Row] = []
    with suppress(DataError, LimitError):  # met again, and raised, if this separator wins
        for row in islice(_rows(lines, separator, source), SAMPLE_ROWS):
            sample.append(row)
    records = named = 0
    for row in sample:
        if row.filled < 2 or row.cells[0].endswith((",", ";")):  # tabs there only align
            continue
        if any(map(is_number, row.cells)):
            records += 1
        else:
            named = max(named, len(roles(row.cells)))
    # Any majority is as good as another, or a title with a comma would tip the scale.
    return min(records + bool(named), len(sample) // 2 + 1), named
