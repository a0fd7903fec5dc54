"""A row's memory and rates in bytes, for a person."""

from caching_cli.report.rows import Record, Row
from caching_cli.report.series import BEST
from caching_cli.report.text import in_bytes
from caching_cli.schemes.table import SCHEMES

_AMOUNTS = {"memory", "rate", "rate_error", "converse", BEST, *SCHEMES}


def with_units(row: Row) -> Row:
    """The row with its bytes as text. Where it has a unit, memory and rates are in bytes too."""
    unit = row.unit if isinstance(row, Record) else None
    shown: Row = {}
    for key, value in row.items():
        if unit is not None and key in _AMOUNTS and value is not None:
            shown[key] = in_bytes(value * unit)
        elif not key.endswith("bytes") or value is None:
            shown[key] = value
        elif unit is None or key not in ("memory_bytes", "rate_bytes"):
            shown[key] = in_bytes(value)
    return shown
