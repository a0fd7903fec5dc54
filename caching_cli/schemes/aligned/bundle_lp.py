"""The routes of a delivery by bundles for one demand, where they beat delivery by level."""

import math
from collections.abc import Sequence
from itertools import pairwise

from caching_cli.model.delivery import LEAST_GAIN
from caching_cli.model.demand_rates import Holding, holdings, level_rate
from caching_cli.model.placement import Placement
from caching_cli.model.routes import (
    Route,
    Shape,
    Source,
    count_shapes,
    routes_rate,
    supplies,
    top_level,
    with_entry,
)
from caching_cli.model.system import IDLE, System, requested

MAX_SHAPES = 5_200
"""The most (group, shape) pairs in a plan. Each is a row of the LP, and may need a route."""

_TOP_WEIGHT = 7_207_200  # divisible by 1 to 16, so that simple ratios come out exact
_NOISE = 1e-10

Plan = tuple[tuple[Route, ...], float]
Exits = dict[Source, list[tuple[Shape, float]]]


def plan_demand(system: System, placement: Placement, demand: tuple[int, ...]) -> Plan | None:
    """The routes and the rate for a demand of three or more files; None to deliver by level."""
    files = requested(demand)
    groups, held = [*map(demand.count, files)], holdings(system.sizes, placement, files)
    if IDLE in demand:  # one more group, which needs nothing
        groups, held = [*groups, demand.count(IDLE)], [*held, ()]
    return plan_bundles(groups, held)


def plan_bundles(groups: Sequence[int], held: Sequence[Holding]) -> Plan | None:
    """The routes for groups of these sizes who ask for these files, and the rate of the routes.

    None where delivery by level is as short, or where there are over `MAX_SHAPES` shapes.

    >>> routes, rate = plan_bundles([2, 1, 1], [((2, 1),), ((1, 1),), ((1, 1),)])
    >>> round(rate, 6), float(level_rate(4, [((2, 1),), ((1, 1),), ((1, 1),)]))
    (1.25, 1.75)
    """
    users = sum(groups)
    if is_nested(users, held):
        return None
    tops = [top_level(users, holding) for holding in held]
    if plan_size(groups, tops) > MAX_SHAPES:
        return None
    routes = _follow(supplies(groups, held), _solve(groups, held, tops), tops)
    rate = routes_rate(groups, held, routes)
    return (routes, rate) if rate < level_rate(users, held) - LEAST_GAIN else None


def is_nested(users: int, held: Sequence[Holding]) -> bool:
    """Whether one order of the files sorts their amounts at every level from 1 to K - 1.

    Delivery by level then has the rate that Theorem 2 gives that order, so nothing is shorter.

    >>> is_nested(4, [((1, 1),), ((0, 1),)]), is_nested(4, [((1, 1),), ((2, 1),)])
    (True, False)
    """
    coded = [{level: amount for level, amount in each if 0 < level < users} for each in held]
    coded.sort(key=lambda amounts: sum(amounts.values()))
    return all(
        amount <= larger.get(level, 0)
        for smaller, larger in pairwise(coded)
        for level, amount in smaller.items()
    )


def plan_size(groups: Sequence[int], tops: Sequence[int]) -> int:
    """How many (group, shape) pairs a plan may meet, for files with these top levels.

    >>> plan_size([1, 1, 1], tops=[2, 1, 0])
    8
    """
    return sum(count_shapes(groups, group, top) for group, top in enumerate(tops))


def _solve(groups: Sequence[int], held: Sequence[Holding], tops: Sequence[int]) -> Exits:
    """The LP's exits. A file with top level 0 shares no bundle, so the LP leaves its group out."""
    # Most demands need no solver, and loading one takes longer than all the rest.
    from caching_cli.schemes.aligned.bundle_network import BundleNetwork, amounts_table

    users = sum(groups)
    coded = [group for group, top in enumerate(tops) if top]
    network = BundleNetwork(users, [groups[g] for g in coded], [tops[g] for g in coded])
    network.solve(amounts_table(users, [held[group] for group in coded]))

    def widen(shape: Shape) -> Shape:
        counts = iter(shape)
        return tuple([next(counts) if top else 0 for top in tops])

    return {
        (coded[group], widen(shape)): [(widen(target), room) for target, room in targets]
        for (group, shape), targets in network.exits().items()
    }


def _follow(supplied: dict[Source, float], exits: Exits, tops: Sequence[int]) -> tuple[Route, ...]:
    """Routes for the supplies, from the highest shapes down, filling each exit before the next."""
    waiting: list[dict[Source, float]] = [{} for _ in range(max(tops) + 1)]
    for source, amount in supplied.items():
        waiting[sum(source[1])][source] = amount
    routes = []
    while waiting:
        for (group, shape), amount in waiting.pop().items():
            targets = exits.get((group, shape)) or [(_way_down(group, shape, tops), amount)]
            for target, weight, part in _split(amount, targets):
                routes.append(Route(group, shape, target, weight))
                if not target[group]:
                    waiting[-1][group, target] = waiting[-1].get((group, target), 0.0) + part
    return tuple(routes)


def _way_down(group: int, shape: Shape, tops: Sequence[int]) -> Shape:
    """The target of a shape that the LP left out, or whose supply is too small for it to see."""
    if not any(shape):
        return with_entry(shape, group, 1)
    _, other = min((tops[other], other) for other, count in enumerate(shape) if count)
    return with_entry(shape, other, shape[other] - 1)


def _split(amount: float, targets: list[tuple[Shape, float]]) -> list[tuple[Shape, int, float]]:
    """The fewest of the first targets that have room for `amount`: their weights and parts."""
    parts = []
    left = amount
    for target, room in targets:
        parts.append((target, min(room, left)))
        left -= room
        if left <= _NOISE * amount:
            break
    largest = max(part for _, part in parts)
    if not largest:  # a supply below the range of a float
        return [(parts[0][0], 1, 0.0)]
    weights = [round(_TOP_WEIGHT * (part / largest)) for _, part in parts]
    factor = math.gcd(*weights)
    return [
        (target, weight // factor, part)
        for (target, part), weight in zip(parts, weights, strict=True)
        if weight
    ]
