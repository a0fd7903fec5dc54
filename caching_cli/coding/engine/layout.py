"""How a file's bytes are cut into stripes, and each stripe into blocks.

Every block has one width in total, which the stripes share out as evenly as whole bytes allow.
A file is therefore padded once, at its end, however many stripes it has.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from caching_cli.model.placement import AnyPlacement
from caching_cli.model.subsets import Part

MAX_STRIPE_BYTES = 1 << 27
TOLERATED_PADDING = 0.05  # more gets a warning

_STRIPE_BYTES = 1 << 22
_SMALLEST_STRIPE_BYTES = 1 << 15  # each stripe costs a digest


def length(parts: Sequence[Part]) -> int:
    """The bytes in all of `parts`."""
    return sum(part.family.count * part.width for part in parts)


@dataclass(frozen=True)
class Layout:
    """A file of `size` bytes in `stripes` stripes; `parts` has the widths over all of them."""

    size: int
    stripes: int
    parts: tuple[Part, ...]

    @classmethod
    def of(cls, placement: AnyPlacement, file: int, size: int, stripes: int) -> Layout:
        """The layout that a placement gives a file."""
        return cls(size, stripes, tuple(placement.parts(file, size, stripes)))

    def cut(self, stripe: int) -> list[Part]:
        """The parts of one stripe, but for those with no bytes in it."""
        if stripe >= self.stripes:
            return []
        widths = ((part.family, divmod(part.width, self.stripes)) for part in self.parts)
        parts = (Part(family, even + (stripe < extra)) for family, (even, extra) in widths)
        return [part for part in parts if part.width]

    def span(self, stripe: int) -> tuple[int, int]:
        """Where a stripe starts in the file, and how many of the file's bytes it has."""
        start = 0
        for family, width in self.parts:
            even, extra = divmod(width, self.stripes)
            start += family.count * (even * stripe + min(stripe, extra))
        start = min(start, self.size)
        return start, min(length(self.cut(stripe)), self.size - start)


def runs(layouts: Sequence[Layout]) -> list[range]:
    """The stripes, in runs within which each file is cut in one way."""
    edges = {0}
    for layout in layouts:
        edges.update([layout.stripes], (part.width % layout.stripes for part in layout.parts))
    return [range(start, stop) for start, stop in pairwise(sorted(edges))]


def choose_stripes(placement: AnyPlacement, sizes: Sequence[int]) -> list[int]:
    """How many stripes each file gets: the same number, unless it is far smaller than the rest."""
    blocks = placement.blocks
    in_use = min(placement.users, placement.files)
    # Stripes shrink as more files are coded at once, and grow so that blocks do not get short.
    stripe = min(_STRIPE_BYTES, 4 * _STRIPE_BYTES // in_use)
    stripe = max(stripe, min(256 * blocks, 4 * _STRIPE_BYTES), 32 * blocks)
    stripes = -(max(sizes) // -stripe)
    return [max(1, min(stripes, size // _SMALLEST_STRIPE_BYTES)) for size in sizes]
