"""Theorem 2: with uncoded placement, the expected rate is at least the minimum over t of

    the sum over sets S of files of  P(just S is requested) * max over orders pi of S of R_pi(t, S)

    R_pi(t, S) = the sum over ranks i of  s_n g(i, t_n),  where n = pi(i)

s_n is a file's size, and g(i, t) the share of it that none of i given users caches (`uncached`).
"""

from fractions import Fraction
from functools import lru_cache

from caching_cli.bounds.two_files import least_pair_converse, pair_converse_at
from caching_cli.model.placement import LowerBound
from caching_cli.model.system import System


def bound_at(system: System, allocation: tuple[Fraction, ...]) -> LowerBound:
    """The sum at one allocation (t)."""
    if system.files <= 2:
        return pair_converse_at(system, allocation)
    from caching_cli.bounds.many_files import converse_at

    return converse_at(system, allocation)


def least_bound(system: System, memory: Fraction) -> LowerBound:
    """Theorem 2: its minimum over the allocations that fill `memory`."""
    return least_pair_converse(system, memory) if system.files <= 2 else _least(system, memory)


@lru_cache(maxsize=1)  # it can take seconds, and a sweep asks once for each scheme in turn
def _least(system: System, memory: Fraction) -> LowerBound:
    from caching_cli.bounds.many_files import least_converse

    return least_converse(system, memory)
