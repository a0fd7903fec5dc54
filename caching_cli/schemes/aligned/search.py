"""The `aligned` scheme for three or more files: its expected rate, and its best placement."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from caching_cli.model.demand_rates import holdings, overlap
from caching_cli.model.numbers import Value
from caching_cli.model.placement import Placement, Solution, uncached
from caching_cli.model.ranks import expected_ranked, expected_sum
from caching_cli.model.room import Levels
from caching_cli.model.system import System
from caching_cli.schemes.aligned.bundle_lp import is_nested
from caching_cli.schemes.aligned.bundle_network import amounts_table
from caching_cli.schemes.aligned.demand_types import Family, Tiers, demand_types
from caching_cli.schemes.aligned.exact_shares import exact_shares
from caching_cli.schemes.aligned.joint_lp import Space, best_shares
from caching_cli.schemes.aligned.rate_model import RateModel, first_pass_work
from caching_cli.schemes.aligned.tiers import coarse_tiers, equal_tiers, group_by, useful_files
from caching_cli.schemes.cutoff.search import best_cutoff, expected_level_rate

_ZERO = Fraction(0)

# In the units of work of `rate_model`.
_RATE_WORK = 10e6  # for the expected rate of a given placement
_START_WORK = 2e6  # for that of the cutoff placement, before a search
_JOINT_REACH = 8e6  # for a first pass over the types of the whole joint LP
_JOINT_WORK = 8e6  # for its search
_COARSE_REACH = 4e6  # the same two, for tiers of near-equal files
_COARSE_WORK = 5e6
_COARSE_TYPES = 10_000
_LAST_PASS = 1.6  # rating the rounded shares starts from known bases, and may overdraw this far


def expected_aligned_rate(
    system: System, placement: Placement, allowance: float = _RATE_WORK
) -> tuple[Value, bool]:
    """The mean rate of the deliveries and True, or where that is out of reach a bound and False.

    >>> placement = Placement.from_allocation(4, [2, 1, 1])
    >>> rate, tight = expected_aligned_rate(System(4, [2, 1, 1]), placement)
    >>> round(rate, 6), tight
    (1.082031, True)
    """
    users, held = system.users, holdings(system.sizes, placement, range(system.files))
    # Level 0 is sent as it is and level K not at all, so only the others tell files apart.
    coded = [tuple(part for part in holding if 0 < part[0] < users) for holding in held]
    tiers = group_by(coded.__getitem__, [file for file in useful_files(system) if coded[file]])
    kinds = [coded[tier[0]] for tier in tiers]
    if is_nested(users, kinds):
        return expected_level_rate(system, placement)
    if sum(map(bool, system.weights)) == 2:
        # Corollary 1: the digests, less the shorter overlap.
        digests = [uncached(users, holding, 1) for holding in held]
        overlaps = [overlap(users, holding) for holding in held]
        return expected_sum(system, digests) - expected_ranked(system, overlaps)[1], True
    families = demand_types(system, tiers)
    if families is not None:
        rate = RateModel(system, tiers, families).rate(amounts_table(users, kinds), allowance)
        if rate is not None:
            return rate + expected_sum(system, [dict(each).get(0, _ZERO) for each in held]), True
    return expected_level_rate(system, placement)[0], False


def best_aligned(
    system: System, memory: Fraction, levels: Levels | None = None
) -> Solution[Placement]:
    """The placement of least expected rate that the joint LP finds, else the best cutoff.

    >>> best = best_aligned(System(4, [6, 2, 1]), Fraction(1))
    >>> [str(copies) for copies in best.placement.allocation], round(best.rate, 6)
    (['3', '1', '0'], 0.942692)
    """
    levels = levels or range(system.users + 1)
    cutoff = best_cutoff(system, memory, levels)
    tiers = equal_tiers(system)
    if not 0 < memory < sum(system.sizes[file] for tier in tiers for file in tier):
        return Solution(cutoff.placement, *expected_aligned_rate(system, cutoff.placement))
    families = _within_reach(system, tiers, cutoff.placement, _JOINT_REACH)
    if families is None:
        return _search_coarse(system, memory, levels, cutoff) or replace(cutoff, tight=False)
    start = Solution(
        cutoff.placement, *expected_aligned_rate(system, cutoff.placement, _START_WORK)
    )
    return _search(system, memory, levels, tiers, families, float(start.rate), _JOINT_WORK) or start


def _search_coarse(
    system: System, memory: Fraction, levels: Levels, cutoff: Solution[Placement]
) -> Solution[Placement] | None:
    """The search on the finest tiers within reach."""
    if system.users <= 2:
        return None  # only level 1 is coded, so no delivery beats that by level
    finest = None
    for tiers in coarse_tiers(system, cutoff.placement):
        families = _within_reach(system, tiers, cutoff.placement, _COARSE_REACH)
        if families is None or sum(len(family.chances) for family in families) > _COARSE_TYPES:
            break
        finest = tiers, families
    if finest is None:
        return None
    return _search(system, memory, levels, *finest, float(cutoff.rate), _COARSE_WORK)


def _within_reach(
    system: System, tiers: Tiers, start: Placement, reach: float
) -> list[Family] | None:
    """The demand types, if their LPs are within `reach` at levels like those of `start`."""
    families = demand_types(system, tiers)
    top = min(system.users - 1, 2 + max(shares[-1][0] for shares in start.levels))
    return families if families and first_pass_work(families, top) <= reach else None


def _search(
    system: System,
    memory: Fraction,
    levels: Levels,
    tiers: Tiers,
    families: list[Family],
    to_beat: float,
    allowance: float,
) -> Solution[Placement] | None:
    """The joint LP's placement, with the files in no tier uncached, if it beats `to_beat`."""
    users, budget = system.users, system.users * memory
    tier_of = {file: tier for tier, files in enumerate(tiers) for file in files}
    outside = [_ZERO if file in tier_of else size for file, size in enumerate(system.sizes)]
    plain = float(expected_sum(system, outside))
    totals = [system.sizes[files[0]] * len(files) for files in tiers]
    if budget > users * sum(totals):
        return None  # the cutoff broke a tie in favour of files that nobody asks for
    sizes = np.array([float(system.sizes[files[0]]) for files in tiers])
    loads = np.array([float(total / sum(totals)) for total in totals])
    model = RateModel(system, tiers, families)
    space = Space(sizes, loads, float(budget / sum(totals)), levels)
    shares = best_shares(model, space, to_beat - plain, allowance)
    if shares is None:
        return None
    mixes = exact_shares(shares.tolist(), totals, budget, levels)
    amounts = amounts_table(users, [tuple(mix.items()) for mix in mixes]) * sizes[:, None]
    rate = model.rate(amounts, _LAST_PASS * allowance)
    if rate is None or rate + plain >= to_beat:
        return None
    placed = (mixes[tier_of[file]] if file in tier_of else {0: 1} for file in range(system.files))
    return Solution(Placement(users, placed), rate + plain)
