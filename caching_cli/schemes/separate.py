"""The most popular files cached whole, and no coding across files: the paper's R_nc."""

from typing import Any

from caching_cli.model.delivery import Delivery
from caching_cli.model.demand_rates import holdings, separate_rate
from caching_cli.model.placement import Placement, Solution, uncached
from caching_cli.model.ranks import expected_sum
from caching_cli.model.room import Room
from caching_cli.model.system import System, requested
from caching_cli.schemes.plain_placements import separate_placement
from caching_cli.schemes.scheme import Scheme, Server


class Separate(Scheme[Placement]):
    """Each requested file's digest is sent once."""

    summary = "the most popular files whole, and no coding across files"
    moves_bytes = True

    def best(self, system: System, room: Room) -> Solution[Placement]:
        return self.expected(system, separate_placement(system, room.memory))

    def expected(self, system: System, placement: Placement) -> Solution[Placement]:
        held = holdings(system.sizes, placement, range(system.files))
        missing = [uncached(system.users, holding, 1) for holding in held]
        return Solution(placement, expected_sum(system, missing))

    def delivery(self, system: System, placement: Placement, demand: tuple[int, ...]) -> Delivery:
        held = holdings(system.sizes, placement, requested(demand))
        return Delivery(demand, "digests", separate_rate(system.users, held))

    def others(self) -> list[Server[Any]]:
        from caching_cli.schemes.per_user import PerUser

        return [PerUser(common=None)]


SCHEME = Separate()
