"""The schemes to compare with: uniform, separate, Maddah-Ali and Niesen's, and decentralized.

Where files differ in length, an XOR is as long as its longest term.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from caching_cli.theory.baselines.plain_placements import (
    amounts_by_level,
    separate_placement,
    uniform_placement,
)
from caching_cli.theory.numbers import Value
from caching_cli.theory.placement import Placement, Solution, uncached, uncached_share
from caching_cli.theory.ranks import (
    expected_ranked,
    expected_sum,
    has_short_odds,
    heights,
    largest_first,
    request_chance,
)
from caching_cli.theory.system import System

_EXACT_FACTORS = 200


def best_uniform(system: System, memory: Fraction) -> Solution:
    """Every file at one level, with Yu, Maddah-Ali and Avestimehr's delivery: the paper's R_un.

    >>> best_uniform(System(2, [1, 1]), Fraction(1)).rate
    Fraction(1, 2)
    """
    placement = uniform_placement(system, memory)
    means = enumerate(expected_ranked(system, system.sizes), 1)
    shares = placement.levels[0]
    return Solution(placement, sum(mean * uncached(system.users, shares, i) for i, mean in means))


def best_separate(system: System, memory: Fraction) -> Solution:
    """The most popular files cached whole, and no coding across files: the paper's R_nc.

    >>> best_separate(System(2, [1, 1]), Fraction(1)).rate
    Fraction(3, 4)
    """
    placement = separate_placement(system, memory)
    return Solution(placement, expected_separate_rate(system, placement))


def expected_separate_rate(system: System, placement: Placement) -> Value:
    """The mean of `separate_rate` over all demands.

    >>> expected_separate_rate(System(2, [1, 1]), Placement.from_allocation(2, [1, 1]))
    Fraction(3, 4)
    """
    missing = [
        size * uncached(system.users, shares, 1)
        for size, shares in zip(system.sizes, placement.levels, strict=True)
    ]
    return expected_sum(system, missing)


def best_man(system: System, memory: Fraction) -> Solution:
    """Maddah-Ali and Niesen's scheme: every file at one level, and an XOR for every set of users.

    >>> best_man(System(4, [1, 1]), Fraction(1)).rate
    Fraction(2, 3)
    """
    placement = uniform_placement(system, memory)
    return Solution(placement, expected_man_rate(system, placement))


def expected_man_rate(system: System, placement: Placement) -> Value:
    """The mean of `man_rate` over all demands.

    >>> expected_man_rate(System(2, [1, 1]), Placement.from_allocation(2, [1, 0]))
    Fraction(11, 8)
    """
    weights, exact = system.popularity.weights, has_short_odds(system)
    total = sum(weights)
    rate: Value = Fraction(0)
    for level, amounts in amounts_by_level(system, placement).items():
        order = [file for file in largest_first(system, amounts) if amounts[file]]
        longest: Value = Fraction(0)
        reached = 0
        for file, height in zip(order, heights([amounts[file] for file in order]), strict=True):
            reached += weights[file]
            if not height or reached == total:
                longest += height
            elif exact:
                longest += height * (1 - Fraction(total - reached, total) ** (level + 1))
            else:
                longest += height * request_chance(level + 1, reached / total)
        rate += longest * xors_per_file(system.users, level)
    return rate


def man_rate(system: System, placement: Placement, demand: Sequence[int]) -> Value:
    """One demand's rate when, at each level r, every set of r + 1 users is sent an XOR.

    >>> man_rate(System(4, [1, 1]), Placement.from_allocation(4, [1, 1]), [0, 0, 0, 0])
    Fraction(3, 2)
    """
    users, asking = system.users, Counter(demand)
    rate: Value = Fraction(0)
    for level, amounts in amounts_by_level(system, placement).items():
        order = sorted(asking, key=amounts.__getitem__, reverse=True)
        reached = 0
        for file, height in zip(order, heights([amounts[file] for file in order]), strict=True):
            reached += asking[file]
            if height:
                share = 1 - disjoint_share(users, level + 1, reached)
                rate += height * share * xors_per_file(users, level)
    return rate


def xors_per_file(users: int, level: int) -> Fraction:
    """The length of one block for every set of `level` + 1 users: (K - r) / (r + 1).

    >>> xors_per_file(users=4, level=1)
    Fraction(3, 2)
    """
    return Fraction(users - level, level + 1)


def disjoint_share(users: int, size: int, avoided: int) -> Value:
    """The share of the sets of `size` users that hold none of `avoided` given users.

    >>> disjoint_share(users=4, size=2, avoided=1)
    Fraction(1, 2)
    """
    few, many = sorted((size, avoided))
    if few + many > users:
        return Fraction(0)
    if few <= _EXACT_FACTORS:
        return uncached_share(users, many, few)
    return math.prod(1 - many / (users - taken) for taken in range(few))


def best_decentralized(system: System, memory: Fraction) -> Solution:
    """Each user caches the same share of every file, at random.

    The placement returned only records that equal allocation.

    >>> best_decentralized(System(2, [1, 1]), Fraction(1)).rate
    Fraction(5, 8)
    """
    rate = _discounted(system, memory, expected_ranked(system, system.sizes))
    return Solution(uniform_placement(system, memory), rate)


def decentralized_rate(system: System, memory: Fraction, demand: Sequence[int]) -> Value:
    """One demand's rate under random placement: (N/M - 1)(1 - (1 - M/N)^m) for m equal files.

    >>> decentralized_rate(System(3, [1, 1]), Fraction(1), [0, 1, 1])
    Fraction(3, 4)
    """
    sizes = sorted((system.sizes[file] for file in set(demand)), reverse=True)
    return _discounted(system, memory, sizes)


def _discounted(system: System, memory: Fraction, sizes: Sequence[Value]) -> Value:
    """Of the i-th largest file, what none of the first i leaders caches is sent."""
    missed = 1 - memory / system.library_size
    return sum(size * missed**rank for rank, size in enumerate(sizes, 1))
