"""One cell of a catalog as a number, under either decimal mark."""

import re
from collections.abc import Mapping
from fractions import Fraction

from caching_cli.limits import MAX_DIGITS
from caching_cli.model.numbers import exact

MARKS = {"point": ".", "comma": ","}

_SPACERS = " \u00a0\u2009\u202f'\u2019_"
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}
_BLANKS = {"-", "--", "?", "\u2013", "\u2014", "n/a", "na", "nan", "null", "none", "inf", "\\n"}
_SHAPE = re.compile(rf"[-+\u2212]?[.,]?\d[\d.,/{_SPACERS}]*(?:[eE][-+]?\d+)?\s?(%|[A-Za-z]{{0,9}})")
_DAMAGED = re.compile(r"[-+<>~(=$]*[.,]?\d|#[A-Z/0]+[!?A]$")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    # Groups of two are India's lakhs and crores.
    grouped = rf"[1-9]\d{{0,2}}(?P<mark>[{thousands}{_SPACERS}])(?:\d{{2,3}}(?P=mark))*\d{{3}}"
    return re.compile(
        rf"(?P<sign>[-+\u2212]?)(?=[{decimal}]?\d)(?P<whole>{grouped}|\d*)"
        rf"(?:[{decimal}](?P<part>\d*))?(?P<rest>[eE][-+]?\d{{1,9}}|/(?!0)\d{{1,4}})?"
        r"\s?(?P<unit>%|[A-Za-z]*)"
    )


_PATTERNS = {"point": _pattern(".", ","), "comma": _pattern(",", ".")}


def read_numeral(cell: str, decimal: str, units: Mapping[str, int | Fraction]) -> Fraction | None:
    """The cell's value with that decimal mark and one of `units`, or None if it has none.

    >>> read_numeral("1.234", "comma", {"": 1}), read_numeral("1.234,5", "point", {"": 1})
    (Fraction(1234, 1), None)
    """
    match = _match(_PATTERNS[decimal], cell)
    if not match or (unit := match["unit"].lower()) not in units:
        return None
    whole = match["whole"].replace(match["mark"] or " ", "")
    part = match["part"] or ""
    factor = units[unit] if match["sign"] in ("", "+") else -units[unit]
    if match["rest"]:
        return exact(f"{whole}.{part}{match['rest']}", "the number") * factor
    return Fraction(int(whole + part) * factor, 10 ** len(part))


def unit_of(cell: str) -> str | None:
    """What follows a number, in lower case: "" for a bare number, None for other text."""
    match = _match(_SHAPE, cell)
    return match[1].lower() if match else None


def is_number(cell: str) -> bool:
    """Whether the cell looks like a number, with or without a unit."""
    return unit_of(cell) is not None


def stands_for_number(cell: str) -> bool:
    """Whether the cell is a number, a damaged one, or a sign that one is missing."""
    return bool(_DAMAGED.match(cell)) or is_number(cell) or cell.lower() in _BLANKS


def _match(pattern: re.Pattern[str], cell: str) -> re.Match[str] | None:
    if len(cell) > MAX_DIGITS:
        return None
    return pattern.fullmatch(cell if cell.isascii() else cell.translate(_FULL_WIDTH))
