"""The verbs on numbers: rate, converse and optimize."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from caching_cli.bounds.theorem2 import bound_at, least_bound
from caching_cli.errors import ParameterError
from caching_cli.limits import check_rate_limits
from caching_cli.model.numbers import Number
from caching_cli.model.placement import AnyPlacement, LowerBound, Placement, Solution
from caching_cli.model.room import Room
from caching_cli.model.system import System
from caching_cli.schemes.scheme import Scheme
from caching_cli.schemes.table import DEFAULT, find_scheme

if TYPE_CHECKING:
    from caching_cli.artifacts.plan import Plan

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
    scheme: str = DEFAULT,
    demand: Sequence[int] | None = None,
) -> Rate:
    """A scheme's expected rate, or its rate for one `demand` (a file for each user, from 1).

    Give `memory` (M) for the scheme's best placement, or an `allocation` (t) or placement.

    >>> rate(System(4, [0.8, 0.2]), memory="3/4").rate_exact
    Fraction(1987, 2500)
    >>> rate(System(4), allocation=[2, 1], demand=[1, 1, 1, 2]).rate
    1.0
    """
    chosen = check_system(system, scheme, expected=demand is None)
    memory, placement = resolve(system, memory, allocation)
    if demand is not None:
        asked = system.check_demand(demand)
        placement = placement or chosen.best(system, Room(memory)).placement
        value = chosen.serving(placement).rate(system, placement, asked)
        exact, files = value if isinstance(value, Fraction) else None, tuple(f + 1 for f in asked)
        copies = placement.allocation
        return Rate(system, memory, scheme, copies, float(value), exact, "exact", files)
    if placement is None:
        found = chosen.best(system, Room(memory))
    else:
        found = chosen.serving(placement).expected(system, placement)
    return _expected(system, memory, scheme, found)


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
    bound = bound_at(system, placement.allocation) if placement else least_bound(system, memory)
    return _expected(system, memory, "converse", bound)


def optimize(system: System, memory: Number, *, scheme: str = DEFAULT) -> Optimum:
    """A scheme's best placement in caches of `memory` files, and how far it is from the converse.

    >>> best = optimize(System(6, [0.85, 0.15]), memory=1)
    >>> [int(copies) for copies in best.allocation], round(best.rate, 3), best.gap
    ([5, 1], 0.582, 0.0)
    """
    chosen = check_system(system, scheme)
    memory = system.check_memory(memory)
    best, bound = chosen.best(system, Room(memory)), converse(system, memory)
    found = _expected(system, memory, scheme, best)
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


def check_system(system: System, name: str, expected: bool = True) -> Scheme[Any]:
    """The scheme of this name, unless it does not serve `system` or that is past the limits."""
    check_rate_limits(system.users, system.files)
    scheme = find_scheme(name)
    if expected:
        scheme.check_requests(min(system.files, system.users))
    return scheme


def placement_of(system: System, allocation: Iterable[Number] | AnyPlacement) -> AnyPlacement:
    """The placement that an argument `allocation` stands for."""
    if isinstance(allocation, AnyPlacement):
        return allocation.simplified()
    return Placement.from_allocation(system.users, allocation)


def resolve(
    system: System, memory: Number | None, allocation: Iterable[Number] | AnyPlacement | None
) -> tuple[Fraction, AnyPlacement | None]:
    """The memory, and the placement if `allocation` fixes one. Given both, they must agree."""
    if allocation is None:
        if memory is None:
            raise ParameterError("give a memory (-M) or an allocation (-t)")
        return system.check_memory(memory), None
    allocation = placement_of(system, allocation)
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


def _expected(
    system: System, memory: Fraction, name: str, found: Solution[Any] | LowerBound
) -> Rate:
    if isinstance(found, LowerBound):
        copies, loose = found.allocation, "relaxed"
    else:
        copies, loose = found.placement.allocation, "upper-bound"
    value, method = found.rate, "exact" if found.tight else loose
    exact = value if type(value) is Fraction and system.popularity.exact else None
    return Rate(system, memory, name, copies, float(value), exact, method)
