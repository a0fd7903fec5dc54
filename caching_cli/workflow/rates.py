"""The verbs on numbers: rate, converse and optimize."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import TYPE_CHECKING

from caching_cli.errors import ParameterError
from caching_cli.limits import check_rate_limits
from caching_cli.theory import schemes
from caching_cli.theory.numbers import Number, Value
from caching_cli.theory.placement import LowerBound, Placement
from caching_cli.theory.system import System
from caching_cli.theory.two_files import best_pair

if TYPE_CHECKING:
    from caching_cli.artifacts.plan import Plan
    from caching_cli.theory.user_placement import AnyPlacement

_SOLVER_NOISE = 1e-9
_FLOAT_NOISE = 2e-14


@dataclass(frozen=True)
class Rate:
    """A rate or a lower bound, in units of the largest file.

    `method` is "exact", "upper-bound" (real deliveries may be shorter) or "relaxed" (a valid
    lower bound that Theorem 2 may exceed). `rate_exact` is None where the value came from a
    solver, from rounded popularities, or from powers with over a thousand digits. `scheme` is
    "converse" for a lower bound. `demand` is None for an expected rate.
    """

    system: System
    memory: Fraction
    scheme: str
    allocation: tuple[Fraction, ...]
    rate: float
    rate_exact: Fraction | None
    method: str
    demand: tuple[int, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Optimum(Rate):
    """A scheme's best placement, with the converse beside its rate.

    `gap` is rate / converse - 1, and None where only the converse is 0.
    """

    placement: Placement
    converse: float
    converse_method: str
    gap: float | None

    @property
    def plan(self) -> Plan:
        """The placement as `place` takes it."""
        from caching_cli.artifacts.plan import Plan

        return Plan(self.system, self.scheme, self.placement)


def rate(
    system: System,
    memory: Number | None = None,
    *,
    allocation: Iterable[Number] | AnyPlacement | None = None,
    scheme: str = "aligned",
    demand: Sequence[int] | None = None,
) -> Rate:
    """A scheme's expected rate, or its rate for one `demand` (a file for each user, from 1).

    Give `memory` (M) for the scheme's best placement, or an `allocation` (t) or placement.

    >>> rate(System(4, [0.8, 0.2]), memory="3/4").rate_exact
    Fraction(1987, 2500)
    >>> rate(System(4), allocation=[2, 1], demand=[1, 1, 1, 2]).rate
    1.0
    """
    check_system(system, scheme, expected=demand is None)
    memory, placement = resolve(system, memory, allocation)
    if demand is not None:
        asked = system.check_demand(demand)
        placement = placement or schemes.best_placement(system, memory, scheme).placement
        value = schemes.demand_rate(system, placement, scheme, asked)
        exact, files = value if isinstance(value, Fraction) else None, tuple(f + 1 for f in asked)
        return Rate(
            system, memory, scheme, placement.allocation, float(value), exact, "exact", files
        )
    if placement is not None:
        copies = placement.allocation
        value, tight = schemes.expected_rate(system, placement, scheme)
    elif system.files <= 2 and scheme in schemes.PAIR_SCHEMES:
        copies, value = best_pair(system, memory)  # with no Placement, which would slow a sweep
        tight = True
    else:
        best = schemes.best_placement(system, memory, scheme)
        copies, value, tight = best.placement.allocation, best.rate, best.tight
    return _expected(system, memory, scheme, copies, value, "exact" if tight else "upper-bound")


def converse(
    system: System,
    memory: Number | None = None,
    *,
    allocation: Iterable[Number] | AnyPlacement | None = None,
) -> Rate:
    """Theorem 2's lower bound on the expected rate of every uncoded placement.

    Give `memory` (M) for its minimum over the allocations, or an `allocation` (t) for its value.

    >>> converse(System(6, [0.85, 0.15]), memory=1).rate_exact
    Fraction(55862431, 96000000)
    """
    check_rate_limits(system.users, system.files)
    memory, placement = resolve(system, memory, allocation)
    bound = _lower_bound(system, memory, placement)
    method = "exact" if bound.tight else "relaxed"
    return _expected(system, memory, "converse", bound.allocation, bound.rate, method)


def optimize(system: System, memory: Number, *, scheme: str = "aligned") -> Optimum:
    """A scheme's best placement in caches of `memory` files, and how far it is from the converse.

    >>> best = optimize(System(6, [0.85, 0.15]), memory=1)
    >>> [int(copies) for copies in best.allocation], round(best.rate, 3), best.gap
    ([5, 1], 0.582, 0.0)
    """
    check_system(system, scheme)
    memory = system.check_memory(memory)
    best, bound = schemes.best_placement(system, memory, scheme), converse(system, memory)
    method = "exact" if best.tight else "upper-bound"
    found = _expected(system, memory, scheme, best.placement.allocation, best.rate, method)
    least, gap = compare(found.rate, bound.rate)
    return Optimum(
        **vars(found),
        placement=best.placement,
        converse=least,
        converse_method=bound.method,
        gap=gap,
    )


def compare(achieved: float, bound: float) -> tuple[float, float | None]:
    """The bound and the gap above it. Where rounding alone parts the two, the gap is 0."""
    if -_SOLVER_NOISE * bound - _FLOAT_NOISE <= achieved - bound <= _FLOAT_NOISE * max(bound, 1):
        return min(achieved, bound), 0.0
    return bound, achieved / bound - 1 if bound else None


def check_system(system: System, scheme: str, expected: bool = True) -> None:
    """Refuse a system that is past the limits, or that `scheme` does not serve."""
    check_rate_limits(system.users, system.files)
    if schemes.check_scheme(scheme) == "mds" and expected:
        schemes.check_mds_files(min(system.files, system.users))


def resolve(
    system: System, memory: Number | None, allocation: Iterable[Number] | AnyPlacement | None
) -> tuple[Fraction, AnyPlacement | None]:
    """The memory, and the placement if `allocation` fixes one. Given both, they must agree."""
    if allocation is None:
        if memory is None:
            raise ParameterError("give a memory (-M) or an allocation (-t)")
        return system.check_memory(memory), None
    from caching_cli.theory.user_placement import UserPlacement

    if isinstance(allocation, UserPlacement):
        allocation = allocation.simplified()
    elif not isinstance(allocation, Placement):
        allocation = Placement.from_allocation(system.users, allocation)
    if allocation.users != system.users:
        raise ParameterError(f"the placement is for {allocation.users} users, not {system.users}")
    if allocation.files != system.files:
        raise ParameterError(
            f"the allocation is for {allocation.files} files, not {system.files}; give one for each"
        )
    implied = system.memory_of(allocation.allocation)
    if memory is not None and system.check_memory(memory) != implied:
        raise ParameterError(
            f"the allocation implies a memory of {float(implied):g}, which is not the one given; "
            "give just one of the two"
        )
    return implied, allocation


def _lower_bound(system: System, memory: Fraction, placement: AnyPlacement | None) -> LowerBound:
    if system.files <= 2:
        from caching_cli.theory.bounds.two_files import least_pair_converse, pair_converse_at

        if placement is None:
            return least_pair_converse(system, memory)
        return pair_converse_at(system, placement.allocation)
    if placement is None:
        return _least_bound(system, memory)
    from caching_cli.theory.bounds.converse import converse_at

    return converse_at(system, placement.allocation)


@lru_cache(maxsize=1)  # it can take seconds, and a sweep asks once for each scheme in turn
def _least_bound(system: System, memory: Fraction) -> LowerBound:
    from caching_cli.theory.bounds.converse import least_converse

    return least_converse(system, memory)


def _expected(
    system: System,
    memory: Fraction,
    scheme: str,
    allocation: tuple[Fraction, ...],
    value: Value,
    method: str,
) -> Rate:
    exact = value if type(value) is Fraction and system.popularity.exact else None
    return Rate(system, memory, scheme, allocation, float(value), exact, method)
