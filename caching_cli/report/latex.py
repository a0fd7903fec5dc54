"""Tables for LaTeX: a plain one of any rows, and one of a pivot that is fit for a paper."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from caching_cli.report.rows import Record, Row
from caching_cli.report.text import brief
from caching_cli.report.units import with_units

_DIGITS = 4
_MOST_ROOMY_COLUMNS = 7  # more are set closer, to stay on the page
_LONGEST_FRACTION = 12
_ESCAPES = str.maketrans(
    {
        **{sign: "\\" + sign for sign in "&%$#_{}"},
        **{sign: "{" + sign + "}" for sign in "[]*"},  # these would extend the \\ before them
        "\\": r"\textbackslash{}",
        "^": r"\textasciicircum{}",
        "~": r"\textasciitilde{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
    }
)
_SYMBOLS = {
    "users": "$K$",
    "files": "$N$",
    "memory": "$M$",
    "memory_bytes": "$M$",
    "popularity": "$p$",
    "zipf": "Zipf exponent",
    "allocation": "$t$",
    "max_blocks": r"$F_{\max}$",
}


def escaped(text: str) -> str:
    r"""`text`, so that LaTeX prints it as it is.

    >>> print(escaped(r"\input{a_b}"))
    \textbackslash{}input\{a\_b\}
    """
    return text.translate(_ESCAPES)


def plain_table(rows: Iterator[Row], keys: list[str]) -> Iterator[str]:
    """Every key of every row. It needs no package."""
    yield from (_begin("l" * len(keys)), r"\hline", _line(map(escaped, keys)), r"\hline")
    for row in rows:
        yield _line(_plain(key, value) for key, value in row.items())
    yield from (r"\hline", r"\end{tabular}")


def _plain(key: str, value: Any) -> str:
    text = brief(value, most=12)
    return "" if key.endswith("_exact") and len(text) > _LONGEST_FRACTION else escaped(text)


def paper_table(rows: Sequence[Record], rates: Collection[str], whole: bool) -> list[str]:
    """A pivot, for booktabs. Unless it must be `whole`, constant parameters are left out."""
    shown, columns = [with_units(row) for row in rows], []
    for key in shown[0]:
        values = [row[key] for row in shown]
        if key in rates:
            label = max((row.labels.get(key, key) for row in rows), key=len)
            columns.append([_symbol(label), *map(_rate, values)])
        elif key == "popularity" and all(len(value) == 2 for value in values):
            columns.append(["$p_1$", *(_parameter(value[0]) for value in values)])
        elif whole or any(value != values[0] for value in values):
            columns.append([_SYMBOLS.get(key, escaped(key)), *map(_parameter, values)])
    widths = [max(map(len, column[1:])) for column in columns]
    heading, *body = zip(*columns, strict=True)
    gap = r"@{\enspace}" if len(columns) > _MOST_ROOMY_COLUMNS else ""
    return [
        _begin(gap.join(_alignment(column[1:]) for column in columns)),
        *(r"\toprule", _line(heading), r"\midrule"),
        *(_line(map(str.rjust, cells, widths)) for cells in body),
        *(r"\bottomrule", r"\end{tabular}"),
    ]


def _symbol(label: str) -> str:
    r"""R, with the series' name below it and any remark above.

    >>> print(_symbol("arrays (upper bound)"))
    $R_{\mathrm{arrays}}^{\mathrm{upper\ bound}}$
    """
    name, _, remark = escaped(label).replace("-", r"\mbox{-}").removesuffix(")").partition(" (")
    above = r"^{\mathrm{" + remark.replace(" ", r"\ ") + "}}" if remark else ""
    return rf"$R_{{\mathrm{{{name}}}}}{above}$"


def _alignment(cells: Sequence[str]) -> str:
    """The side that puts more decimal points under each other."""
    parts = [cell.partition(".") for cell in cells]
    left, right = (max(Counter(len(part[side]) for part in parts).values()) for side in (0, 2))
    return "l" if left > right and " " not in "".join(cells) else "r"


def _rate(value: Any) -> str:
    r"""Four digits, with the zeros among them.

    >>> print(*map(_rate, [1.5, 0.0, 0.58190032, 12345.6, 1.5e-7]))
    1.500 0 0.5819 12346 $1.500 \times 10^{-7}$
    """
    if not isinstance(value, float) or not value:
        return _parameter(value)
    digits, _, power = f"{value:#.{_DIGITS}g}".partition("e")
    if power and value < 1:
        return rf"${digits} \times 10^{{{int(power)}}}$"
    return f"{value:.0f}" if power else digits.removesuffix(".")


def _parameter(value: Any) -> str:
    if type(value) is list:
        return f"({escaped(brief(value, 6, _DIGITS)).replace(', ', ',').replace(',', ', ')})"
    if type(value) is float and value >= 10**_DIGITS:
        value = round(value)
    return escaped(brief(value, digits=_DIGITS))


def _begin(columns: str) -> str:
    return rf"\begin{{tabular}}{{{columns}}}"


def _line(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"
