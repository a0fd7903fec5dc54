"""Where a catalog's header and records are, among its titles and notes."""

import re
from collections.abc import Collection
from typing import NamedTuple

from caching_cli.errors import DataError
from caching_cli.inputs.catalog.headings import roles, words
from caching_cli.inputs.catalog.numerals import is_number, stands_for_number
from caching_cli.inputs.catalog.rows import SAMPLE_ROWS, Row, split_rows
from caching_cli.inputs.text import quote, warn


class Table(NamedTuple):
    """At least one record, none of them wider than `width`."""

    source: str
    header: Row | None
    records: list[Row]
    width: int

    def heading(self, column: int) -> str:
        """A column's heading; empty where it has none."""
        return self.header.cell(column) if self.header else ""

    def column(self, column: int) -> list[str]:
        """Each record's cell in a column."""
        return [row.cell(column) for row in self.records]


def find_table(text: str, source: str, headings: Collection[str]) -> Table:
    """The table in `text`. `headings` are those that the user says it has."""
    if re.match(r'\s*(\[\s*)?\{\s*"|\s*<(\?xml|!doctype|html|table)', text[:200], re.IGNORECASE):
        raise DataError(f"{source} is JSON, XML or HTML; save it as CSV, with a row for each file")
    rows = split_rows(text, source)
    start, has_header = _find_start(rows[:SAMPLE_ROWS], headings)
    header = rows[start] if has_header else None
    records = [row for row in rows[start + has_header :] if not header or row.cells != header.cells]
    if not records:
        raise DataError(
            f"{source} lists no files; give each a row with its name and popularity, "
            "separated by a comma, a semicolon or a tab"
        )
    if titles := [row for row in rows[:start] if _may_be_record(row, rows[start], has_header)]:
        warn(
            f"{titles[0].place}: skipped {titles[0].quoted} as a title; "
            "if it is a file, put it below the header, with its popularity"
        )
    if header and not headings and any(map(_is_odd_heading, header.cells)):
        warn(
            f"{header.place}: read {header.quoted} as the header; "
            "if it is a file, put a header such as name,popularity above it"
        )
    table = Table(source, header, _without_notes(records), len(rows[start].cells))
    if wide := next((row for row in table.records if len(row.cells) > table.width), None):
        raise wide.error(
            f"{len(wide.cells)} cells, where line {rows[start].line} has {table.width}; put quotes "
            f"around a name or number that holds {wide.separator!r}, and give every column "
            "a heading"
        )
    return table


def _find_start(rows: list[Row], headings: Collection[str]) -> tuple[int, bool]:
    """The index of the table's first row, and whether that row is a header."""
    given = {tuple(words(heading)) for heading in headings}
    first = next((index for index, row in enumerate(rows) if _is_record(row)), len(rows))
    best, start = 0, first
    for index, row in enumerate(rows):
        named = len(roles(row.cells) - {"label"})
        named += 2 * sum(tuple(words(cell)) in given for cell in row.cells if cell)
        # Below something that looks like a record, one familiar word is not enough.
        needed = max(best, 1) if index <= first else max(best + 1, 2)
        if named >= needed and _may_be_header(row):
            best, start = named, index
    above = rows[first - 1] if 0 < first < len(rows) else None
    if above and above.filled > 1 and len(above.cells) >= len(rows[first].cells):
        # Unfamiliar headings, perhaps below a title with a familiar word.
        titled = best == 1 and start < first and len(rows[start].cells) < len(rows[first].cells)
        if not best or titled:
            return first - 1, True
    return start, best > 0


def _is_record(row: Row) -> bool:
    return row.filled > 1 and any(map(stands_for_number, row.cells))


def _may_be_header(row: Row) -> bool:
    """Headings are words, though years may follow a familiar one: "title,2023,2024"."""
    numbers = [cell for cell in row.cells if is_number(cell)]
    if not numbers:
        return row.filled > 1 and (not _is_record(row) or len(roles(row.cells)) > 1)
    familiar = row.cells[0].isalpha() and roles(row.cells[:1]) == {"name"}
    return familiar and all(re.fullmatch(r"20[0-4]\d", cell) for cell in numbers)


def _is_odd_heading(cell: str) -> bool:
    """A year, or a file's name ("a.mp4", but not "file.size")."""
    extension = re.search(r"\w\.(\w{2,4})$", cell)
    return cell.isdecimal() or bool(extension and not roles([extension[1]]))


def _may_be_record(title: Row, start: Row, has_header: bool) -> bool:
    if has_header:
        return len(title.cells) == len(start.cells) and any(map(is_number, title.cells))
    return title.line == start.line - 1


def _without_notes(records: list[Row]) -> list[Row]:
    """Lone cells at the end are notes, if an empty row sets them off."""
    end = len(records)
    while end > 1 and records[end - 1].filled == 1:
        end -= 1
    for index in range(end, len(records)):
        note = records[index]
        if note.line > records[index - 1].line + 1:
            warn(f"{note.place}: skipped {quote(note.cells[-1])} as a closing note")
            return records[:index]
    return records
