"""Rows of bytes in a workspace, and the XOR of many of them at once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from caching_cli.coding.tables import Index, Sums

Bytes = NDArray[np.uint8]
Call = Callable[[], object]

SCRATCH, MESSAGE = 0, 1  # the two areas of a workspace

_LONG_ROW = 1 << 13  # from here a call per row costs less than gathering the rows first
_CHUNK = 1 << 17  # gathered at a time, so that a sum stays in the processor's cache


@dataclass(frozen=True)
class Rows:
    """`count` rows of `width` bytes, `stride` apart, from `offset` in an area."""

    area: int
    offset: int
    count: int
    width: int
    stride: int

    @property
    def nbytes(self) -> int:
        """The bytes in all rows."""
        return self.count * self.width

    def columns(self, start: int, width: int) -> Rows:
        """`width` bytes of each row, from its byte `start`."""
        return replace(self, offset=self.offset + start, width=width)

    def shaped(self, count: int, width: int, start: int = 0) -> Rows:
        """Adjacent rows of another shape over the same bytes, from byte `start`."""
        return Rows(self.area, self.offset + start, count, width, width)

    def matrix(self, areas: Sequence[Bytes]) -> Bytes:
        """The rows as a two-dimensional view."""
        shape, strides = (self.count, self.width), (self.stride, 1)
        return np.ndarray(shape, np.uint8, areas[self.area], self.offset, strides)

    def items(self, areas: Sequence[Bytes]) -> NDArray[np.void]:
        """The rows as single items, which numpy gathers twice as fast as short rows."""
        item = np.dtype((np.void, self.width))
        return np.ndarray(self.count, item, areas[self.area], self.offset, (self.stride,))


def add_rows(
    target: Rows, base: Rows, source: Rows, sums: Sums, areas: Sequence[Bytes]
) -> Iterator[Call]:
    """The calls that work out `sums`. No sum may read a row that another one writes."""
    if target.width >= _LONG_ROW or len(sums.targets) == 1:
        yield from _row_by_row(target.matrix(areas), base.matrix(areas), source.matrix(areas), sums)
        return
    targets, bases, sources = (rows.items(areas) for rows in (target, base, source))
    step = _CHUNK // target.width
    for start in range(0, len(sums.targets), step):
        chunk = slice(start, start + step)
        terms = [rows[chunk] for rows in sums.terms if len(rows) > start]
        yield partial(
            _gathered, targets, sums.targets[chunk], bases, sums.bases[chunk], sources, terms
        )


def _row_by_row(target: Bytes, base: Bytes, source: Bytes, sums: Sums) -> Iterator[Call]:
    terms = [rows.tolist() for rows in sums.terms]
    for i, (row, first) in enumerate(zip(sums.targets.tolist(), sums.bases.tolist(), strict=True)):
        out, total = target[row], base[first]
        for rows in terms:
            if i < len(rows):
                yield partial(np.bitwise_xor, total, source[rows[i]], out)
                total = out
        if total is not out:
            yield partial(np.copyto, out, total)


def _gathered(
    target: NDArray[np.void],
    targets: Index,
    base: NDArray[np.void],
    bases: Index,
    source: NDArray[np.void],
    terms: list[Index],
) -> None:
    totals = base[bases]
    flat = totals.view(np.uint8)
    for rows in terms:
        term = source[rows].view(np.uint8)
        part = flat[: len(term)]
        np.bitwise_xor(part, term, part)
    target[targets] = totals
