"""Sets of users as bit masks (user k, from 0, is bit k), and the families that label blocks."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


def bits(mask: int) -> list[int]:
    """The members of a set, each as a set of its own, lowest first.

    >>> bits(0b1010)
    [2, 8]
    """
    return [1 << user for user in range(mask.bit_length()) if mask >> user & 1]


def leader(group: int) -> int:
    """A group's lowest user, as a set."""
    return group & -group


@dataclass(frozen=True)
class Family:
    """The sets that take a given number of users from each of some disjoint pools.

    Wherever a family labels rows, they stand in the rising order of the sets' masks.

    >>> Family.level(users=4, level=2).having(0b0001).count
    3
    """

    pools: tuple[tuple[int, int], ...]

    @classmethod
    def level(cls, users: int, level: int) -> Family:
        """Every set of `level` users."""
        return cls((((1 << users) - 1, level),))

    @classmethod
    def single(cls, members: int) -> Family:
        """One set alone."""
        return cls(((members, members.bit_count()),))

    @cached_property
    def count(self) -> int:
        """The number of sets."""
        return math.prod(
            math.comb(pool.bit_count(), taken) if taken >= 0 else 0 for pool, taken in self.pools
        )

    @property
    def size(self) -> int:
        """The number of users in each set."""
        return sum(taken for _, taken in self.pools)

    @property
    def reach(self) -> int:
        """The users in its pools; for a family of one set, that set."""
        return sum(pool for pool, _ in self.pools)

    def lacking(self, users: int) -> Family:
        """The sets with none of `users`."""
        return Family(tuple((pool & ~users, taken) for pool, taken in self.pools))

    def having(self, user: int) -> Family:
        """The sets with `user`."""
        if not any(pool & user for pool, _ in self.pools):
            return Family(((0, 1),))
        rest = ((pool & ~user, taken - bool(pool & user)) for pool, taken in self.pools)
        return Family(tuple(rest)).joined(user)

    def joined(self, user: int) -> Family:
        """Each set with `user`, who is in none of them, added."""
        return Family((*self.pools, (user, 1)))


class Part(NamedTuple):
    """A block of `width` bytes for each set of `family`."""

    family: Family
    width: int

    def held_by(self, user: int) -> Part:
        """The blocks in the cache of `user` (a set of one)."""
        return Part(self.family.having(user), self.width)
