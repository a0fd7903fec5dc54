"""The row of totals that spreadsheets add to a catalog."""

import re
from fractions import Fraction

from caching_cli.inputs.catalog.rows import Row
from caching_cli.inputs.text import quote, warn

_TOTAL = re.compile(
    r"(grand |sub-?)?(totals?|sum|summe|gesamt|gesamtergebnis|insgesamt|totale|totaal)"
    r"( \(.*\)| général| general)? ?:?",
    re.IGNORECASE,
)
_AVERAGE = re.compile(r"(average|mean|median|mittelwert|moyenne) ?:?", re.IGNORECASE)
_ROUNDING = Fraction(1, 50)  # shares rounded to whole percents seldom add up to 100


def find_total(rows: list[Row], names: list[str], weights: list[Fraction]) -> int | None:
    """The index of the record that sums up the others, if any does."""
    # A total is the largest number in its column, so no other row needs the sum.
    top = max(reversed(range(len(names))), key=weights.__getitem__)
    labelled = not names[top] or _TOTAL.fullmatch(names[top])
    total = None
    if labelled or top == len(names) - 1 >= 3:
        excess = abs(sum(weights, Fraction(0)) - 2 * weights[top])
        if labelled and excess < _ROUNDING * weights[top]:
            total = top
        elif not excess and weights[top]:
            warn(
                f"{rows[top].place}: {quote(names[top])} counts as a file, "
                "though its popularity is the sum of the others; remove it if it is a total"
            )
    for index, name in enumerate(names):
        label = _TOTAL.fullmatch(name) or _AVERAGE.fullmatch(name)
        # Amid the rows, a plain "total" that adds nothing up is a file of that name.
        closing = index == top or index + 1 in (len(names), total)
        if label and index != total and (closing or name.lower().startswith("sub")):
            raise rows[index].error(
                f"{quote(name)} looks like a summary but is not the sum of the other rows; "
                f"remove it, or write {quote('./' + name)} for a file"
            )
    return total
