"""Arrays straight from their definitions, as lists of rows with None for a star."""

from fractions import Fraction
from itertools import combinations, product

import numpy as np

from caching_cli.model.arrays.families import Conjugate, Grid, Subsets
from caching_cli.model.arrays.table import array_of

# Columns with unequal stars, a class that caches all, one that caches nothing, and an odd row.
UNEVEN = [[None, 0, None, 3], [0, None, None, 4], [1, 2, None, 5]]


def subsets(classes, level):
    def sets(size):
        return sorted(sum(1 << c for c in chosen) for chosen in combinations(range(classes), size))

    slots = sets(level + 1)
    return [
        [None if block >> c & 1 else slots.index(block | 1 << c) for c in range(classes)]
        for block in sets(level)
    ]


def grid(q, g):
    def slot(x, i, a):
        y = (*x[:i], a, *x[i + 1 :])
        return (sum(y) % q - 1) * len(blocks) + [b[:-1] for b in blocks].index(y[:-1])

    blocks = [x for x in product(range(q), repeat=g) if sum(x) % q == 0]
    return [
        [None if x[i] == a else slot(x, i, a) for a in range(q) for i in range(g)] for x in blocks
    ]


def conjugate(rows):
    columns = list(zip(*rows, strict=True))
    slots = sorted({cell for row in rows for cell in row} - {None})
    return [[each.index(slot) if slot in each else None for each in columns] for slot in slots]


def keeps_the_rule(rows):
    cells = [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if cell is not None]
    return all(
        rows[r][d] is None and rows[s][c] is None
        for (r, c), (s, d) in combinations(cells, 2)
        if rows[r][c] == rows[s][d]
    )


def length(rows, loads):
    longest = {}
    for row in rows:
        for slot, load in zip(row, loads, strict=True):
            if slot is not None:
                longest[slot] = max(longest.get(slot, 0), load)
    return Fraction(sum(longest.values())) / len(rows)


def table(rows):
    return array_of(np.array([[-1 if cell is None else cell for cell in row] for row in rows]))


def rows_of(array):
    columns = [array.column(index).tolist() for index in range(array.classes)]
    return [[None if cell < 0 else cell for cell in row] for row in zip(*columns, strict=True)]


SMALL = [
    *((Subsets(n, t), subsets(n, t)) for n in (1, 2, 3, 5, 6) for t in range(n)),
    *((Grid(q, g), grid(q, g)) for q, g in ((2, 2), (2, 3), (3, 2), (3, 3), (4, 3), (2, 5))),
    *((Conjugate(Grid(q, g)), conjugate(grid(q, g))) for q, g in ((2, 2), (3, 2), (3, 3), (4, 3))),
    (table(UNEVEN), UNEVEN),
]
