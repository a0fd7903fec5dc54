"""The expected rate of two files (Corollary 1) and its minimum (Theorem 4).

Sweeps call this once a row, so it counts in whole numbers and makes fractions only to return
them. A library of one file counts as two, the second empty and never asked for.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from caching_cli.theory.demand_rates import holdings, pair_rate
from caching_cli.theory.numbers import Value
from caching_cli.theory.placement import Placement
from caching_cli.theory.system import System

_EXACT_BITS = 3_400  # about a thousand digits; 17**1_000_000 alone would take half a second
_ROUNDED_BITS = 120


class Odds(NamedTuple):
    """Out of `total`, the demands that name only the first file, only the second, or both."""

    first: int
    second: int
    both: int
    total: int
    exact: bool

    def mean(self, first: int, second: int, both: int, unit: int) -> Value:
        """The expectation of a rate that is first / unit, second / unit or both / unit."""
        weighted = self.first * first + self.second * second + self.both * both
        if self.exact or first == second == both:
            return Fraction(weighted, self.total * unit)
        return weighted / (self.total * unit)


def request_odds(system: System) -> Odds:
    """p1^K, p2^K and the rest: exact up to a thousand digits, else good to a float's precision.

    >>> request_odds(System(4, [4, 1]))
    Odds(first=256, second=1, both=368, total=625, exact=True)
    """
    return _odds(system.users, *system.popularity.weights)


@lru_cache(maxsize=1024)
def _odds(users: int, first: int, second: int = 0) -> Odds:
    weight = first + second
    if users * (weight - 1).bit_length() <= _EXACT_BITS or users == 1:
        first, second, total = first**users, second**users, weight**users
        return Odds(first, second, total - first - second, total, True)
    if first < second:
        odds = _odds(users, second, first)
        return odds._replace(first=odds.second, second=odds.first)
    total = 1 << _ROUNDED_BITS + weight.bit_length()
    rare = second / weight
    exponent = users * math.log1p(-rare)
    only_second = _scale(rare**users, total)
    # However small both are, the more popular file must still win a tie in the search.
    only_first = (
        max(_scale(math.exp(exponent), total), only_second + 1) if first > second else only_second
    )
    both = max(_scale(-math.expm1(exponent), total) - only_second, 1)
    return Odds(only_first, only_second, both, only_first + only_second + both, False)


def _scale(share: float, total: int) -> int:
    top, bottom = share.as_integer_ratio()
    return top * total // bottom


class BudgetLine(NamedTuple):
    """The allocations that fill the caches, in whole units of memory summed over the users.

    A point x on the line gives x units to the first file and `budget` - x to the second. One
    level of a file takes its `step`, and the largest file's step is `unit`.
    """

    users: int
    first_step: int
    second_step: int
    budget: int
    unit: int

    @classmethod
    def of(cls, system: System, memory: Fraction) -> BudgetLine:
        """The line s1 t1 + s2 t2 = K M, in units so fine that its middle is a whole number."""
        first, first_unit = system.sizes[0].as_integer_ratio()
        second, second_unit = system.sizes[1].as_integer_ratio() if system.files == 2 else (0, 1)
        held, held_unit = memory.as_integer_ratio()
        coarse = 2 * first_unit * second_unit
        unit, users = coarse * held_unit, system.users
        steps = first * unit // first_unit, second * unit // second_unit
        return cls(users, *steps, users * held * coarse, unit)

    def ends(self) -> tuple[int, int]:
        """The least and the most that the first file can have."""
        users, first_step, second_step, budget, _ = self
        return max(0, budget - users * second_step), min(budget, users * first_step)

    def refined(self, factor: int) -> BudgetLine:
        """The same line in units `factor` times as fine."""
        users, *amounts = self
        return BudgetLine(users, *[amount * factor for amount in amounts])

    def allocation(self, point: int) -> tuple[Fraction, Fraction]:
        """(t1, t2) at a point. An empty file gets 0."""
        return (
            Fraction(point, self.first_step or 1),
            Fraction(self.budget - point, self.second_step or 1),
        )


def expected_pair_rate(system: System, placement: Placement) -> Value:
    """The pair code's rate, averaged over the demands: Corollary 1.

    >>> expected_pair_rate(System(4, [4, 1]), Placement.from_allocation(4, [2, 1]))
    Fraction(1987, 2500)
    """
    first, second = (*holdings(system.sizes, placement, range(system.files)), ())[:2]
    rates = [pair_rate(system.users, asked) for asked in ([first], [second], [first, second])]
    unit = math.lcm(*(rate.denominator for rate in rates))
    only_first, only_second, both = (int(rate * unit) for rate in rates)
    return request_odds(system).mean(only_first, only_second, both, unit)


def best_pair(system: System, memory: Fraction) -> tuple[tuple[Fraction, ...], Value]:
    """The optimal allocation and its expected rate, by Theorem 4's binary search.

    >>> best_pair(System(4, [4, 1]), Fraction(3, 4))
    ((Fraction(2, 1), Fraction(1, 1)), Fraction(1987, 2500))
    """
    odds, line = request_odds(system), BudgetLine.of(system, memory)
    low, high = line.ends()
    if line.first_step == line.second_step:  # the more popular file then gets half or more
        middle = line.budget // 2
        low, high = (middle, high) if odds.first >= odds.second else (low, middle)
    if low < high:
        line, low = _search(line, odds, low, high)
    users, first_step, second_step, budget, unit = line
    first, first_twice = _uncached(users, first_step, low)
    second, second_twice = _uncached(users, second_step, budget - low)
    both = max(first + second_twice, first_twice + second)
    rate = odds.mean(first, second, both, unit * users * (users - 1 or 1))
    return line.allocation(low)[: system.files], rate


def _uncached(users: int, step: int, amount: int) -> tuple[int, int]:
    """What one user, and two users, lack of a file: s g(1, t) and s g(2, t), times K (K - 1)."""
    level, rest = divmod(amount, step or 1)
    others = users - level - 1
    return (users * step - amount) * (users - 1 or 1), (step * (others + 1) - 2 * rest) * others


def _search(line: BudgetLine, odds: Odds, low: int, high: int) -> tuple[BudgetLine, int]:
    """The first point from which the expected rate, which is convex, no longer falls."""
    users, first_step, second_step, budget, _ = line
    if users == 1:
        return line, high if odds.first > odds.second else low
    threshold = (users - 1) * (odds.first - odds.second)

    def lead(point: int) -> int:
        """R1 - R2: how much longer the first file's overlap is than the second's."""
        first, first_rest = divmod(point, first_step)
        second, second_rest = divmod(budget - point, second_step)
        return (
            first_step * first * (users - first)
            + first_rest * (users - 2 * first - 1)
            - second_step * second * (users - second)
            - second_rest * (users - 2 * second - 1)
        )

    def rises(point: int, ahead: int) -> bool:
        """Theorem 4's condition on the right slope m+, of R1 or R2 as `ahead` says."""
        first = users - 1 - 2 * ((budget - point - 1) // second_step)
        second = 2 * (point // first_step) - users + 1
        slope = first if ahead > 0 else second if ahead < 0 else max(first, second)
        return odds.both * slope >= threshold

    if rises(low, lead(low)):
        return line, low
    # The break points: where t1 is whole, where t2 is whole, and where R1 = R2.
    for offset, step in ((0, first_step), (budget, second_step)):
        while True:
            least, most = (low - offset) // step + 1, (high - offset - 1) // step
            if least > most:
                break
            point = offset + (least + most) // 2 * step
            if rises(point, lead(point)):
                high = point
            else:
                low = point
    before, after = lead(low), lead(high)
    if before * after < 0 and rises(low, after):
        before, after = abs(before), abs(after)
        return line.refined(before + after), low * after + high * before
    return line, high
