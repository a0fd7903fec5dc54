"""Values as text. A file's name stays text wherever it is pasted."""

from itertools import groupby, islice
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@", '"', " ")
_LATEX = str.maketrans(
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


def printable(text: str) -> str:
    r"""`text` with control characters spelled out.

    >>> print(printable("a\x1b[31m\n"))
    a\x1b[31m\n
    """
    if text.isprintable():
        return text
    return "".join(sign if sign.isprintable() else ascii(sign)[1:-1] for sign in text)


def cell(value: Any) -> str:
    """A value in full, for a program or a spreadsheet.

    >>> cell([0.75, 1.0]), cell(["=1+1"]), cell([{"2": "1/2", "3": "1/2"}, {"0": "1"}])
    ('0.75,1', "'=1+1", '2:1/2 3:1/2,0:1')
    """
    kind = type(value)
    if kind is int:
        return str(value)
    if kind is float:
        return repr(value).removesuffix(".0")
    if isinstance(value, str):
        return "'" * value.startswith(_FORMULA_STARTS) + printable(value)
    if kind is list:
        return ",".join([cell(entry).replace(",", r"\x2c") for entry in value])
    if kind is dict:
        return " ".join(f"{key}:{entry}" for key, entry in value.items())
    return "" if value is None else str(value).lower()


def brief(value: Any, most: int = 6) -> str:
    """A value for a person: six digits, and of a long list its runs or its ends.

    >>> brief([1 / 3, *range(100)], most=3), brief([2.5] * 10 + [0] * 90)
    ('0.333333,0,...,99 (101)', '2.5 (x10), 0 (x90)')
    """
    if type(value) is float:
        return f"{value:.6g}"
    if type(value) is not list:
        return printable(value) if type(value) is str else cell(value)
    if len(value) <= most:
        return ",".join(map(brief, value))
    runs = [(entry, len([*run])) for entry, run in islice(groupby(value), most)]
    if len(runs) < most:
        return ", ".join(brief(entry) + f" (x{count})" * (count > 1) for entry, count in runs)
    return f"{brief(value[: most - 1], most)},...,{brief(value[-1])} ({len(value)})"


def latex(value: Any) -> str:
    r"""A value for a LaTeX table.

    >>> print(latex(r"\input{a_b}"))
    \textbackslash{}input\{a\_b\}
    """
    return brief(value, most=12).translate(_LATEX)
