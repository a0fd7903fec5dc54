"""Which code serves a demand, and at what rate. `deliver` and `rate --demand` both ask here."""

from __future__ import annotations

from dataclasses import dataclass

from caching_cli.theory.bundles import Route
from caching_cli.theory.demand_rates import holdings, level_rate, pair_rate, separate_rate
from caching_cli.theory.mds import fits_one_matrix
from caching_cli.theory.numbers import Value
from caching_cli.theory.schemes import check_mds_files, check_placement
from caching_cli.theory.system import System
from caching_cli.theory.user_placement import AnyPlacement, UserPlacement


@dataclass(frozen=True)
class Delivery:
    """All that a decoder must be told: the demand, the code's name, and its plan if it has one."""

    demand: tuple[int, ...]
    code: str
    rate: Value
    routes: tuple[Route, ...] = ()
    leaders: tuple[int, ...] = ()

    @property
    def files(self) -> list[int]:
        """The requested files, in order."""
        return sorted(set(self.demand))

    @property
    def group_sizes(self) -> list[int]:
        """How many users ask for each of them."""
        return [self.demand.count(file) for file in self.files]


def plan_delivery(
    system: System, placement: AnyPlacement, scheme: str, demand: tuple[int, ...]
) -> Delivery:
    """The delivery that a scheme which moves bytes makes for `demand`.

    >>> from caching_cli.theory.placement import Placement
    >>> plan_delivery(System(4), Placement.from_allocation(4, [2, 1]), "aligned", (0, 0, 0, 1))
    Delivery(demand=(0, 0, 0, 1), code='pair', rate=Fraction(1, 1), routes=(), leaders=())
    """
    if isinstance(placement, UserPlacement):
        from caching_cli.theory.user_rates import UserRates

        check_placement(scheme, placement)
        return UserRates(system, placement).plan(demand, coded=scheme == "aligned")
    users, files = system.users, sorted(set(demand))
    requested = holdings(system.sizes, placement, files)
    if scheme == "mds":
        check_mds_files(len(files))
        code = "mds" if fits_one_matrix(system.sizes, placement, files) else "mds-split"
        return Delivery(demand, code, pair_rate(users, requested))
    if scheme == "separate" or len(files) == 1:
        return Delivery(demand, "digests", separate_rate(users, requested))
    if scheme == "aligned":
        if len(files) == 2:
            return Delivery(demand, "pair", pair_rate(users, requested))
        from caching_cli.theory.aligned.bundle_lp import plan_bundles

        if plan := plan_bundles([demand.count(file) for file in files], requested):
            return Delivery(demand, "bundles", plan[1], routes=plan[0])
    return Delivery(demand, "levels", level_rate(users, requested))
