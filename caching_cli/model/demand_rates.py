"""The rate of one demand under the deliveries that need no solver.

Each function takes what the caches hold of every requested file, as a `Holding`.
"""

from collections.abc import Sequence
from fractions import Fraction

from caching_cli.model.placement import Placement, uncached, uncached_share
from caching_cli.model.subfiles import Shares

Holding = Shares
"""One file's (level, amount) pairs, the amounts in units of the largest file."""


def holdings(
    sizes: Sequence[Fraction], placement: Placement, files: Sequence[int]
) -> list[Holding]:
    """The holdings of `files`."""
    return [
        tuple((level, sizes[file] * share) for level, share in placement.levels[file])
        for file in files
    ]


def level_rate(users: int, requested: Sequence[Holding]) -> Fraction:
    """Yu, Maddah-Ali and Avestimehr's delivery at each level, on slices of equal length.

    >>> whole = ((1, Fraction(1)),)
    >>> level_rate(4, [whole, whole])
    Fraction(5, 4)
    """
    amounts: dict[int, list[Fraction]] = {}
    for holding in requested:
        for level, amount in holding:
            amounts.setdefault(level, []).append(amount)
    terms = (
        amount * uncached_share(users, level, rank)
        for level, held in amounts.items()
        for rank, amount in enumerate(sorted(held, reverse=True), 1)
    )
    return sum(terms, Fraction(0))


def separate_rate(users: int, requested: Sequence[Holding]) -> Fraction:
    """Each file's digest, with no coding across files."""
    return sum((uncached(users, holding, 1) for holding in requested), Fraction(0))


def pair_rate(users: int, requested: Sequence[Holding]) -> Fraction:
    """One or two files: max(R1, R2) of Corollary 1, the digests less the shorter overlap.

    >>> pair_rate(4, [((2, Fraction(1)),), ((1, Fraction(1)),)])
    Fraction(1, 1)
    """
    overlaps = [overlap(users, held) for held in requested]
    return separate_rate(users, requested) - (min(overlaps) if len(requested) == 2 else 0)


def overlap(users: int, holding: Holding) -> Fraction:
    """The part of a file's digest that a user who wants another file can work out."""
    return uncached(users, holding, 1) - uncached(users, holding, 2)
