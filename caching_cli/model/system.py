"""The caching problem: users, files, and how often each file is asked for."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

from caching_cli.errors import ParameterError
from caching_cli.limits import MAX_FILES, check_files
from caching_cli.model.numbers import Number, exact, spell, vector, whole

IDLE = -1
"""In a demand, the entry of a user who asks for nothing. Callers write it as file 0."""

_ONE = Fraction(1)
_EXACT_ZIPF_BITS = 512
_ROUNDED_BITS = 120


@dataclass(frozen=True)
class Popularity:
    """The chance that a user asks for each file (p), as whole weights with no common factor.

    `exact` is False where the weights are rounded, as those of most Zipf laws are. `exponent`
    is that of the Zipf law, if it is one. `probabilities` are the weights scaled to sum to 1.

    >>> Popularity.of([0.8, 0.2]).weights
    (4, 1)
    """

    weights: tuple[int, ...]
    exact: bool = True
    exponent: Fraction | None = field(default=None, compare=False)
    probabilities: tuple[float, ...] = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        check_files(len(self.weights))
        if not any(self.weights) or min(self.weights) < 0:
            raise ParameterError("popularity needs weights of 0 or more, and one above 0")
        factor = math.gcd(*self.weights)
        weights = tuple([weight // factor for weight in self.weights])
        total = sum(weights)
        vars(self).update(weights=weights, probabilities=tuple([each / total for each in weights]))

    @classmethod
    def of(cls, weights: Iterable[Number]) -> Popularity:
        """Popularity in proportion to any non-negative numbers."""
        values = [exact(weight, "a popularity") for weight in vector(weights, "popularity")]
        scale = math.lcm(*[value.denominator for value in values])
        return cls(tuple([value.numerator * (scale // value.denominator) for value in values]))

    @classmethod
    def uniform(cls, files: int) -> Popularity:
        """Every file equally popular."""
        return cls((1,) * whole(files, "files", 1, MAX_FILES))

    @classmethod
    def zipf(cls, exponent: Number, files: int) -> Popularity:
        """File n in proportion to n ** -exponent.

        >>> Popularity.zipf(1, files=3).weights
        (6, 3, 2)
        """
        power = exact(exponent, "the Zipf exponent")
        ranks = range(1, whole(files, "files", 1, MAX_FILES) + 1)
        if not 0 <= power <= 100:
            raise ParameterError(f"the Zipf exponent must be from 0 to 100, not {spell(power)}")
        # The least common multiple of 1..n has under 1.5 n bits.
        if power.denominator == 1 and 1.5 * len(ranks) * power <= _EXACT_ZIPF_BITS:
            common = math.lcm(*ranks)
            return cls(tuple((common // rank) ** power.numerator for rank in ranks), True, power)
        decay = -float(power)
        weights = tuple(round(math.ldexp(rank**decay, _ROUNDED_BITS)) for rank in ranks)
        return cls(weights, False, power)

    @cached_property
    def ranking(self) -> tuple[int, ...]:
        """The files (from 0), most popular first; equals stay in their given order."""
        return tuple(sorted(range(len(self.weights)), key=lambda file: -self.weights[file]))


@dataclass(frozen=True, init=False)
class System:
    """`users` users (K) who each ask for one of the files, independently, by `popularity`.

    `sizes` may be in any unit. They are kept as shares of the largest file, which is the unit
    of every memory and rate. `files` is their number (N), and `library_size` their sum.
    `unit` is the bytes in the largest file, where that is known. A user asks at all with the
    chance `active`, and is otherwise idle.

    >>> System(users=4, popularity=[80, 20], sizes=[700, 175]).sizes
    (Fraction(1, 1), Fraction(1, 4))
    """

    users: int
    popularity: Popularity
    sizes: tuple[Fraction, ...]
    files: int = field(init=False, repr=False, compare=False)
    library_size: Fraction = field(init=False, repr=False, compare=False)
    active: Fraction
    unit: Fraction | None

    def __init__(
        self,
        users: int,
        popularity: Popularity | Iterable[Number] = (1, 1),
        sizes: Iterable[Number] | None = None,
        *,
        active: Number = _ONE,
        unit: Number | None = None,
    ) -> None:
        if not isinstance(popularity, Popularity):
            popularity = Popularity.of(popularity)
        files = len(popularity.weights)
        shares, total = _relative_sizes(
            (1,) * files if sizes is None else (*vector(sizes, "sizes"),)
        )
        if len(shares) != files:
            raise ParameterError(f"{len(shares)} sizes for {files} files; give one for each")
        vars(self).update(
            users=whole(users, "users", 1),
            popularity=popularity,
            sizes=shares,
            files=files,
            library_size=total,
            active=active if active is _ONE else _chance(active),
            unit=None if unit is None else exact(unit, "the bytes in the largest file"),
        )

    def but(self, **changes: Any) -> System:
        """The same system, with some of its arguments changed."""
        names = ("users", "popularity", "sizes", "active", "unit")
        return System(**{name: getattr(self, name) for name in names} | changes)

    @cached_property
    def weights(self) -> tuple[int, ...]:
        """Out of `total`, the odds that a user asks for each file.

        >>> system = System(2, [3, 1], active="2/3")
        >>> system.weights, system.idle, system.total
        ((6, 2), 4, 12)
        """
        return tuple([weight * self.active.numerator for weight in self.popularity.weights])

    @cached_property
    def total(self) -> int:
        """The odds of all that a user may do."""
        return sum(self.popularity.weights) * self.active.denominator

    @property
    def idle(self) -> int:
        """Out of `total`, the odds that a user asks for nothing."""
        return self.total - sum(self.weights)

    @cached_property
    def chances(self) -> tuple[float, ...]:
        """The chance that a user asks for each file. They sum to `active`."""
        return tuple([weight / self.total for weight in self.weights])

    def check_memory(self, memory: Number) -> Fraction:
        """`memory` (M) as a fraction, if caches of that size can be filled."""
        value = exact(memory, "memory")
        (top, bottom), (most, unit) = value.as_integer_ratio(), self.library_size.as_integer_ratio()
        if not 0 <= top * unit <= most * bottom:
            raise ParameterError(
                f"memory must be from 0 to {spell(self.library_size)} files "
                f"(the whole library), not {spell(value)}"
            )
        return value

    def check_demand(self, demand: Iterable[int]) -> tuple[int, ...]:
        """`demand` with files numbered from 1, and 0 for none, as files from 0 and `IDLE`."""
        demand = vector(demand, "a demand")
        if len(demand) != self.users:
            raise ParameterError(
                f"the demand names {len(demand)} files for {self.users} users; give one for each"
            )
        name = "a demanded file (or 0, for none)"
        return tuple(IDLE if file == 0 else whole(file, name, 1, self.files) - 1 for file in demand)

    def memory_of(self, allocation: Sequence[Fraction]) -> Fraction:
        """The memory that an allocation (t) takes in each cache."""
        taken = (size * copies for size, copies in zip(self.sizes, allocation, strict=True))
        return sum(taken, Fraction(0)) / self.users


def requested(demand: Iterable[int]) -> list[int]:
    """The different files that a demand names, in order.

    >>> requested([2, IDLE, 0, 2])
    [0, 2]
    """
    return sorted({*demand} - {IDLE})


def _chance(number: Number) -> Fraction:
    chance = exact(number, "active")
    if not 0 <= chance <= 1:
        raise ParameterError(f"active is a chance from 0 to 1 (or 0% to 100%), not {spell(chance)}")
    return chance


# A sweep makes a system for each row, all with the same sizes.
@lru_cache(maxsize=1)
def _relative_sizes(sizes: tuple[Number, ...]) -> tuple[tuple[Fraction, ...], Fraction]:
    """Sizes as shares of the largest, and their sum. Files that are all empty count as equal."""
    values = [exact(size, "a size") for size in sizes]
    if any(value < 0 for value in values):
        raise ParameterError(f"a size must be 0 or more, not {spell(min(values))}")
    largest = max(values, default=0)
    shares = tuple(value / largest if largest else _ONE for value in values)
    return shares, sum(shares, Fraction(0))
