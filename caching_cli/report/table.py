"""Rows for a person at a terminal."""

import time
from collections.abc import Collection, Iterator, Sequence

from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

from caching_cli.report.console import hide_progress
from caching_cli.report.rows import Row
from caching_cli.report.text import brief

_SIZING_SECONDS = 0.3
_SIZING_ROWS = 500
_LONGEST_FRACTION = 24
# In a table too wide for the terminal the first two go, then the fixed keys, then the rest.
_DISPENSABLE = ("levels", "names", "rate_exact", "size_exact", "converse_method", "allocation")


def print_table(rows: Iterator[Row], keys: list[str], single: bool, fixed: Collection[str]) -> None:
    """One row as a list of its values; more as columns, sized by the rows that come at once."""
    console = Console(highlight=False)
    if single:
        table = Table.grid(padding=(0, 2))
        table.add_column(style="bold", no_wrap=True)
        table.add_column(overflow="fold")
        for key, value in next(rows).items():
            if value is not None:
                table.add_row(key, Text(brief(value, most=_most(key, value))))
        hide_progress()
        console.print(table)
        next(rows, None)  # whatever waits for the last row may now run
        return
    start, first = time.monotonic(), []
    for row in rows:
        first.append(row)
        if len(first) == _SIZING_ROWS or time.monotonic() > start + _SIZING_SECONDS:
            break
    widths = {key: max(len(key), *(cell_len(_text(key, row)) for row in first)) for key in keys}
    if "zipf" in widths:
        widths = {"zipf": widths.pop("zipf"), **widths}
    stated = []
    spare = ["popularity"] * all(row.get("zipf") is not None for row in first)
    for key in (*_DISPENSABLE[:2], *spare, *fixed, *_DISPENSABLE[2:]):
        too_wide = sum(widths.values()) + 2 * len(widths) > console.width + 2
        if console.is_terminal and too_wide and key in widths:
            del widths[key]
            stated += [f"{key} {_text(key, first[0])}"] * (key in fixed)
    hide_progress()
    if stated:
        console.print(Text("; ".join(stated)))
    console.print(Text(_line(list(widths), widths), style="bold"), soft_wrap=True)
    for batch in (first, rows):
        for row in batch:
            hide_progress()
            print(_line([_text(key, row) for key in widths], widths), flush=True)


def _most(key: str, value: object) -> int:
    """How many entries of a list a line of its own has room for."""
    return 64 if key == "demand" else 16 if len(brief(value, most=16)) <= 60 else 6


def _text(key: str, row: Row) -> str:
    text = brief(row[key], most=4 if key != "demand" else 12)
    return "" if key.endswith("_exact") and len(text) > _LONGEST_FRACTION else text


def _line(texts: Sequence[str], widths: dict[str, int]) -> str:
    cells = zip(texts, widths.values(), strict=True)
    return "  ".join(text + " " * (width - cell_len(text)) for text, width in cells).rstrip()
