"""Maddah-Ali and Niesen's scheme: every file at one level, and an XOR for every set of users."""

import math
from collections import Counter
from fractions import Fraction

from caching_cli.model.numbers import Value
from caching_cli.model.placement import Placement, Solution, uncached_share
from caching_cli.model.ranks import has_short_odds, heights, largest_first, request_chance
from caching_cli.model.room import Room
from caching_cli.model.system import System, requested
from caching_cli.schemes.plain_placements import (
    amounts_by_level,
    uniform_placement,
)
from caching_cli.schemes.scheme import Scheme

_EXACT_FACTORS = 200


class Man(Scheme[Placement]):
    """At level r, every set of r + 1 users is sent an XOR, as long as its longest term."""

    summary = "all files at one level, and an XOR for every set of users (Maddah-Ali and Niesen)"

    def best(self, system: System, room: Room) -> Solution[Placement]:
        return self.expected(
            system, uniform_placement(system, room.memory, room.levels(system.users))
        )

    def expected(self, system: System, placement: Placement) -> Solution[Placement]:
        weights, total, exact = system.weights, system.total, has_short_odds(system)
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
        return Solution(placement, rate)

    def rate(self, system: System, placement: Placement, demand: tuple[int, ...]) -> Value:
        users, asking = system.users, Counter(demand)
        rate: Value = Fraction(0)
        for level, amounts in amounts_by_level(system, placement).items():
            order = sorted(requested(demand), key=amounts.__getitem__, reverse=True)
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


SCHEME = Man()
