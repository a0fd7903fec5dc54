"""An array given cell by cell."""

import base64
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from caching_cli.errors import ParameterError
from caching_cli.model.arrays.array import STAR, Array, Column, Floats
from caching_cli.model.arrays.families import Conjugate, Grid, Subsets

CELL = np.dtype("<i4")

_ROUGH_SLOTS = 200
_TERMS_AT_ONCE = 1 << 22

Cells = NDArray[np.int32]


@dataclass(frozen=True, repr=False)
class Table(Array):
    """`data` has the cells of `width` classes, row by row. Make one with `array_of`."""

    width: int
    data: bytes

    def __repr__(self) -> str:
        return f"table({self.classes} classes, {self.blocks:,} blocks)"

    @cached_property
    def cells(self) -> Cells:
        """Entry [block, class]."""
        return np.frombuffer(self.data, CELL).reshape(-1, self.width)

    @cached_property
    def shape(self) -> tuple[int, int, int]:
        return self.width, len(self.cells), int(self.cells.max()) + 1

    @property
    def work(self) -> int:
        return self.cells.size

    @cached_property
    def _stars(self) -> list[int]:
        return list(np.count_nonzero(self.cells == STAR, axis=0).tolist())

    @property
    def share(self) -> Fraction:
        return Fraction(max(self._stars), self.blocks)

    def count_held(self, user: int) -> int:
        return self._stars[user % self.width]

    def values(self) -> dict[str, Any]:
        return {"family": "table", "classes": self.width, "cells": self._packed}

    @cached_property
    def _packed(self) -> str:
        return base64.b64encode(zlib.compress(self.data)).decode()

    def column(self, index: int) -> Column:
        return self.cells[:, index]

    def length(self, loads: Floats) -> Floats:
        return self._length(loads, *self._members)

    def rough_length(self, loads: Floats) -> Floats:
        if self.slots <= _ROUGH_SLOTS:
            return self.length(loads)
        return self._length(loads, *self._some_members) * (self.slots / _ROUGH_SLOTS)

    def _length(self, loads: Floats, classes: NDArray[np.intp], starts: NDArray[np.intp]) -> Floats:
        batches = np.array_split(
            loads, min(len(loads), 1 + len(loads) * len(classes) // _TERMS_AT_ONCE)
        )
        sums = [
            np.maximum.reduceat(rows[:, classes], starts, axis=1).sum(axis=1) for rows in batches
        ]
        return np.asarray(np.concatenate(sums) / self.blocks)

    @cached_property
    def _members(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The classes of slot after slot, and where each slot's begin."""
        slots, _, classes = _by_slot(self.cells)
        return classes, np.flatnonzero(np.diff(slots, prepend=-1))

    @cached_property
    def _some_members(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        chosen = np.random.default_rng(0).choice(self.slots, _ROUGH_SLOTS, replace=False)
        slots, _, classes = _by_slot(np.where(np.isin(self.cells, chosen), self.cells, STAR))
        return classes, np.flatnonzero(np.diff(slots, prepend=-1))


def array_of(cells: NDArray[Any], where: Callable[[int], str] = "row {}".format) -> Array:
    """The array with these cells, if they keep the rule. `where` names a row, counted from 1.

    Slots may have any numbers from 0. An array of a known family is returned as that.

    >>> str(array_of(np.array([[STAR, 7], [7, STAR]])))
    'subsets(2, 1)'
    """
    numbers, inverse = np.unique(np.append(cells, STAR), return_inverse=True)
    if numbers[0] != STAR or len(numbers) == 1:
        raise ParameterError("an array needs a slot, and slots are numbered from 0 or from 1")
    _check_rule(cells, where)
    table = Table(cells.shape[1], (inverse[:-1] - 1).astype(CELL).tobytes())
    for known in _families_like(table):
        if all(np.array_equal(known.column(c), table.column(c)) for c in range(table.classes)):
            return known
    return table


def _by_slot(cells: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp], NDArray[np.intp]]:
    """The slot, the row and the column of each cell that is no star, by rising slot."""
    rows, columns = np.nonzero(cells != STAR)
    order = np.argsort(cells[rows, columns], kind="stable")
    rows, columns = rows[order], columns[order]
    return cells[rows, columns], rows, columns


def _check_rule(cells: NDArray[Any], where: Callable[[int], str]) -> None:
    slots, rows, columns = _by_slot(cells)
    first, apart = np.arange(len(slots)), 0
    while len(first):  # the pairs of one slot's cells that stand `apart` in its list
        apart += 1
        first = first[first + apart < len(slots)]
        first = first[slots[first] == slots[first + apart]]
        for one, other in ((first, first + apart), (first + apart, first)):
            broken = np.flatnonzero(cells[rows[one], columns[other]] != STAR)
            if len(broken):
                pair = [(int(rows[e[broken[0]]]), int(columns[e[broken[0]]])) for e in (one, other)]
                raise ParameterError(_complaint(int(slots[one[broken[0]]]), pair, where))


def _complaint(slot: int, pair: list[tuple[int, int]], where: Callable[[int], str]) -> str:
    def name(row: int, column: int) -> str:
        return f"{where(row + 1)}, column {column + 1}"

    (row, column), (other_row, other_column) = pair
    if row == other_row or column == other_column:
        cause = f"a slot may stand only once in a {'row' if row == other_row else 'column'}"
    else:
        cause = f"then {name(row, other_column)} must be *"
    return f"slot {slot} is at {' and at '.join(name(*cell) for cell in sorted(pair))}, but {cause}"


def _families_like(table: Table) -> Iterator[Array]:
    classes = table.classes
    grids = [Grid(classes // g, g) for g in range(2, min(classes // 2, 32) + 1) if not classes % g]
    subsets = Subsets(classes, classes * table.count_held(0) // table.blocks)
    return (each for each in (subsets, *grids, *map(Conjugate, grids)) if each.shape == table.shape)
