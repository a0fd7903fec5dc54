"""The schemes by name: each one's best placement, and its rates at any placement.

Every import here waits until it is needed, so that a lookup loads one scheme and no solver.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING

from caching_cli.errors import ParameterError
from caching_cli.theory.numbers import Value
from caching_cli.theory.placement import Placement, Solution
from caching_cli.theory.system import System
from caching_cli.theory.two_files import best_pair, expected_pair_rate

if TYPE_CHECKING:
    from caching_cli.theory.user_placement import AnyPlacement

BYTE_SCHEMES = ("aligned", "mds", "cutoff", "uniform", "separate")
SCHEMES = (*BYTE_SCHEMES, "man", "mccs", "decentralized")
PAIR_SCHEMES = ("aligned", "mds")  # optimal for two files, by Theorem 3


def check_scheme(scheme: str, moves_bytes: bool = False) -> str:
    """`scheme`, if there is one of that name and it does what is asked."""
    if scheme not in SCHEMES:
        mend = "repeat the option for each" if "," in str(scheme) else f"use {', '.join(SCHEMES)}"
        raise ParameterError(f"there is no scheme {str(scheme)[:40]!r}; {mend}")
    if moves_bytes and scheme not in BYTE_SCHEMES:
        raise ParameterError(
            f"{scheme} has rates only and moves no bytes; use {', '.join(BYTE_SCHEMES)}"
        )
    return scheme


def check_mds_files(files: int) -> None:
    """Refuse more requested files than Algorithm 2 serves."""
    if files > 2:
        raise ParameterError(
            f"mds serves at most two different files, not {files:,}; use the scheme aligned"
        )


def check_placement(scheme: str, placement: AnyPlacement) -> None:
    """Refuse users who differ, for a scheme that has no delivery for them."""
    if not isinstance(placement, Placement) and scheme not in ("aligned", "separate"):
        raise ParameterError(
            f"{scheme} needs the same allocation for every user; use aligned or separate"
        )


def check_equal(allocation: Sequence[Fraction]) -> None:
    """Refuse an allocation that random placement cannot have."""
    if len(set(allocation)) > 1:
        raise ParameterError(
            "decentralized caches the same share of every file; give a memory, not an allocation"
        )


def best_placement(system: System, memory: Fraction, scheme: str) -> Solution:
    """The placement that a scheme chooses, and its expected rate."""
    if scheme in PAIR_SCHEMES and system.files <= 2:
        allocation, rate = best_pair(system, memory)
        return Solution(Placement.from_allocation(system.users, allocation), rate)
    if scheme in PAIR_SCHEMES:
        from caching_cli.theory.aligned.search import best_aligned

        return best_aligned(system, memory)
    if scheme == "cutoff":
        from caching_cli.theory.baselines.cutoff import best_cutoff

        return best_cutoff(system, memory)
    if scheme == "mccs":
        from caching_cli.theory.baselines.mccs import best_mccs

        return best_mccs(system, memory)
    from caching_cli.theory.baselines import closed_forms

    best = {
        "uniform": closed_forms.best_uniform,
        "separate": closed_forms.best_separate,
        "man": closed_forms.best_man,
        "decentralized": closed_forms.best_decentralized,
    }
    return best[scheme](system, memory)


def expected_rate(system: System, placement: AnyPlacement, scheme: str) -> tuple[Value, bool]:
    """The mean rate of a scheme's delivery on a placement, and False if it is an upper bound."""
    if not isinstance(placement, Placement):
        from caching_cli.theory.user_rates import UserRates

        check_placement(scheme, placement)
        return UserRates(system, placement).expected(coded=scheme == "aligned")
    if scheme in PAIR_SCHEMES and system.files <= 2:
        return expected_pair_rate(system, placement), True
    if scheme in PAIR_SCHEMES:
        from caching_cli.theory.aligned.search import expected_aligned_rate

        return expected_aligned_rate(system, placement)
    if scheme in ("cutoff", "uniform"):
        from caching_cli.theory.baselines.cutoff import expected_level_rate

        return expected_level_rate(system, placement)
    if scheme == "mccs":
        from caching_cli.theory.baselines.mccs import expected_mccs_rate

        return expected_mccs_rate(system, placement), True
    from caching_cli.theory.baselines import closed_forms

    if scheme == "decentralized":
        solution = closed_forms.best_decentralized(system, _random_memory(system, placement))
        return solution.rate, solution.tight
    if scheme == "man":
        return closed_forms.expected_man_rate(system, placement), True
    return closed_forms.expected_separate_rate(system, placement), True


def demand_rate(
    system: System, placement: AnyPlacement, scheme: str, demand: tuple[int, ...]
) -> Value:
    """The rate of a scheme's delivery for one demand."""
    if scheme in BYTE_SCHEMES or not isinstance(placement, Placement):
        from caching_cli.theory.delivery import plan_delivery

        return plan_delivery(system, placement, scheme, demand).rate
    if scheme == "mccs":
        from caching_cli.theory.baselines.mccs import mccs_rate

        return mccs_rate(system, placement, demand)
    from caching_cli.theory.baselines import closed_forms

    if scheme == "man":
        return closed_forms.man_rate(system, placement, demand)
    return closed_forms.decentralized_rate(system, _random_memory(system, placement), demand)


def _random_memory(system: System, placement: Placement) -> Fraction:
    check_equal(placement.allocation)
    return system.memory_of(placement.allocation)
