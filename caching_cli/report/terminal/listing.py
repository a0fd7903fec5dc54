"""One result, as a line for each key."""

import re
from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from caching_cli.report.console import hide_progress
from caching_cli.report.rows import Record, Row, note_mean
from caching_cli.report.terminal.summary import describe_held, describe_levels
from caching_cli.report.text import brief, in_bytes
from caching_cli.report.units import with_units

_MOST_FILES_LISTED = 6


def print_listing(console: Console, row: Row, whole: bool) -> None:
    """Print the keys that have a value. Unless it must be `whole`, a placement may be in words."""
    record = row if isinstance(row, Record) else Record(row)
    entries = dict(_entries(record, whole))
    indent = max(map(len, entries), default=0) + 2
    room = console.width - indent
    hide_progress()
    for key, texts in entries.items():
        if key.endswith("_exact") and len(texts[0]) > room and not whole:
            continue
        for index, line in enumerate(line for text in texts for line in wrapped(text, room)):
            label = ("" if index else key).ljust(indent)
            console.print(Text.assemble((label, "bold"), line), soft_wrap=True)
    if "allocation" in entries:
        note_mean(row)


def _entries(row: Record, whole: bool) -> Iterator[tuple[str, list[str]]]:
    placement = None if whole else row.placement
    large = placement is not None and placement.files > _MOST_FILES_LISTED
    in_words = large and placement is not None and "levels" in placement.file_values(0)
    for key, value in with_units(row).items():
        if value is None or (key == "levels" and in_words):
            continue
        if key == "allocation" and placement and in_words:
            yield "placement", describe_levels(placement.levels, placement.users, row.names)
        elif key == "held" and large:
            yield key, describe_held(value, row.names)
        elif key.endswith("bytes"):
            yield key, [f"{in_bytes(row[key])} ({row[key]})" if row[key] > 999 else str(row[key])]
        elif key in ("memory", "rate") and row.unit is not None:
            yield key, [f"{value} ({brief(row[key])} x the largest file)"]
        else:
            most = 64 if key == "demand" else 16 if len(brief(value, most=16)) <= 60 else 6
            yield row.labels.get(key, key), [brief(value, most)]


def wrapped(text: str, room: int, after: str = ", ") -> list[str]:
    """`text` in lines that end only `after` one of these signs, and so never within a number.

    >>> wrapped("0.125,0.375,0.5", 13)
    ['0.125,0.375,', '0.5']
    """
    lines = [""]
    for word in re.split(f"(?<=[{after}])", text):
        if lines[-1] and cell_len(lines[-1] + word.rstrip()) > room:
            lines.append(word.lstrip())
        else:
            lines[-1] += word
    return [line.rstrip() for line in lines]
