"""The placements that need no search, and any placement seen level by level."""

from fractions import Fraction

from caching_cli.model.placement import Placement
from caching_cli.model.room import Levels
from caching_cli.model.subfiles import Shares
from caching_cli.model.system import System

_ZERO, _ONE = Fraction(0), Fraction(1)


def uniform_placement(system: System, memory: Fraction, levels: Levels | None = None) -> Placement:
    """Every file with the same allocation.

    >>> uniform_placement(System(4, [4, 1]), Fraction(1)).allocation
    (Fraction(2, 1), Fraction(2, 1))
    """
    copies = memory * system.users / system.library_size
    return Placement.from_allocation(system.users, [copies], levels).repeated(system.files)


def separate_placement(system: System, memory: Fraction) -> Placement:
    """The most popular files in every cache, and as much of the next as fits.

    >>> separate_placement(System(4, [1, 4]), Fraction(3, 2)).allocation
    (Fraction(2, 1), Fraction(4, 1))
    """
    levels: list[Shares] = [((0, _ONE),)] * system.files
    for file in system.popularity.ranking:
        if not memory:
            break
        size = system.sizes[file]
        if memory < size:
            share = memory / size
            levels[file] = ((0, 1 - share), (system.users, share))
            break
        levels[file] = ((system.users, _ONE),)
        memory -= size
    return Placement(system.users, levels)


def amounts_by_level(system: System, placement: Placement) -> dict[int, list[Fraction]]:
    """How much of each file is at each level, leaving out level K, which is never sent.

    >>> amounts_by_level(System(2, [1, 1]), Placement.from_allocation(2, [2, 1]))
    {1: [Fraction(0, 1), Fraction(1, 1)]}
    """
    amounts: dict[int, list[Fraction]] = {}
    for file, (size, shares) in enumerate(zip(system.sizes, placement.levels, strict=True)):
        for level, share in shares:
            if level < system.users:
                if level not in amounts:
                    amounts[level] = [_ZERO] * system.files
                amounts[level][file] = size * share
    return amounts
