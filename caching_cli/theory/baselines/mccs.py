"""The modified coded caching scheme, with zero padding and a popularity-first placement.

At level r, each set of r + 1 users that holds a leader is sent one XOR, as long as its longest
term. With equal sizes the rate is linear over the popularity-first placements, whose corners are
the cutoffs, so the best one is a mix of two cutoffs.
"""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from functools import lru_cache
from math import comb

from caching_cli.errors import LimitError
from caching_cli.limits import MAX_USERS_MANY_FILES
from caching_cli.theory.baselines.bands import Band, Chooser, Cutoff, cut_bands, share_memory
from caching_cli.theory.baselines.closed_forms import disjoint_share, xors_per_file
from caching_cli.theory.baselines.plain_placements import (
    amounts_by_level,
    separate_placement,
    uniform_placement,
)
from caching_cli.theory.numbers import Value
from caching_cli.theory.placement import Placement, Solution
from caching_cli.theory.ranks import (
    expected_sum,
    has_exact_laws,
    heights,
    largest_first,
    prefix_laws,
)
from caching_cli.theory.system import System

_MOST_RANKED = 500_000  # files times levels in use


def best_mccs(system: System, memory: Fraction) -> Solution:
    """The best popularity-first placement; with unequal sizes, the best found band by band.

    >>> best_mccs(System(2, [1, 1]), Fraction(1)).rate
    Fraction(1, 2)
    """
    _check_users(system)
    if system.files <= 2:
        bands = cut_bands(system, most=2)
        choosers = [_pair_chooser(system, band) for band in bands]
        placements = [share_memory(system, memory, bands, choosers)]
    else:
        from caching_cli.theory.baselines.band_tables import banded_placement, mccs_costs

        placements = [banded_placement(system, memory, mccs_costs)]
    if system.library_size < system.files:
        placements += [uniform_placement(system, memory), separate_placement(system, memory)]
    solutions = (Solution(each, expected_mccs_rate(system, each)) for each in placements)
    return min(solutions, key=lambda solution: solution.rate)


def expected_mccs_rate(system: System, placement: Placement) -> Value:
    """The mean of `mccs_rate` over all demands.

    >>> expected_mccs_rate(System(2, [1, 1]), Placement.from_allocation(2, [1, 0]))
    Fraction(9, 8)
    """
    _check_users(system)
    by_level = amounts_by_level(system, placement)
    if len(by_level) * system.files > _MOST_RANKED:
        raise LimitError(
            f"{len(by_level)} levels are past the limit for mccs with {system.files:,} files; "
            f"use an allocation with at most {_MOST_RANKED // system.files} levels"
        )
    rate: Value = Fraction(0)
    for level, amounts in by_level.items():
        if level == 0:
            rate += expected_sum(system, amounts)
            continue
        order = largest_first(system, amounts)
        costs: Sequence[Value]
        if system.files <= 2 or has_exact_laws(system):
            costs = _exact_costs(system, tuple(order), level)
        else:
            from caching_cli.theory.baselines.band_tables import mccs_costs

            costs = mccs_costs(system, order)[:, level].tolist()
        rate += sum(amounts[file] * cost for file, cost in zip(order, costs, strict=True))
    return rate


def mccs_rate(system: System, placement: Placement, demand: Sequence[int]) -> Value:
    """One demand's rate.

    >>> mccs_rate(System(4, [1, 1]), Placement.from_allocation(4, [1, 1]), [0, 0, 0, 1])
    Fraction(5, 4)
    """
    users, asking = system.users, Counter(demand)

    def led(level: int, outside: int, leaders: int) -> Value:
        """The share of the sets that avoid `outside` users but not `leaders` more."""
        avoiding = disjoint_share(users, level + 1, outside)
        return avoiding - disjoint_share(users, level + 1, outside + leaders)

    rate: Value = Fraction(0)
    for level, amounts in amounts_by_level(system, placement).items():
        order = sorted(asking, key=amounts.__getitem__, reverse=True)
        reached = 0
        for rank, height in enumerate(heights([amounts[file] for file in order]), 1):
            reached += asking[order[rank - 1]]
            if height:
                share = led(level, 0, len(order)) - led(level, reached, len(order) - rank)
                rate += height * share * xors_per_file(users, level)
    return rate


def _check_users(system: System) -> None:
    if system.users > MAX_USERS_MANY_FILES:
        raise LimitError(
            f"{system.users:,} users are past the limit for mccs; "
            f"use 1 to {MAX_USERS_MANY_FILES} users, or the cutoff scheme, which is never worse"
        )


@lru_cache(maxsize=512)
def _exact_costs(system: System, order: tuple[int, ...], level: int) -> list[Fraction]:
    """What each file adds to the rate of those before it in `order`, which names every file."""
    users, weights = system.users, system.popularity.weights
    total = sum(weights)
    # The sets with a leader, among the users who ask for the last file, the last two, and so on.
    sent = [0] + [
        sum(
            odds * (comb(asking, level + 1) - comb(asking - leaders, level + 1))
            for leaders, row in enumerate(law)
            for asking, odds in enumerate(row)
            if odds
        )
        for law in prefix_laws(users, tuple(weights[file] for file in reversed(order)), total)
    ]
    scale = total**users * comb(users, level)
    return [Fraction(sent[-1 - rank] - sent[-2 - rank], scale) for rank in range(len(order))]


def _pair_chooser(system: System, band: Band) -> Chooser:
    order = (*band.files, *(file for file in range(system.files) if file not in band.files))
    costs = [
        [float(cost) for cost in _exact_costs(system, order, level)[: len(band.files)]]
        for level in range(system.users + 1)
    ]
    length = band.lengths[0] / band.unit
    cutoffs = [
        Cutoff(cached, level, length * (sum(row[:cached]) + sum(costs[0][cached:])))
        for cached in range(1, len(band.files) + 1)
        for level, row in enumerate(costs)
    ]

    def choose(price: Value) -> Cutoff:
        charge = float(price) * length
        return min(cutoffs, key=lambda cut: cut.rate + charge * cut.cached * cut.level)

    return choose
