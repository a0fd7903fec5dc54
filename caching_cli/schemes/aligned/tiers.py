"""Which files the joint LP treats alike: only equal ones if it can, else near-equal ones too."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator

from caching_cli.model.placement import Placement
from caching_cli.model.system import System

_TAIL_RATIO = 2  # a file this many times less popular than every cached one stays uncached


def useful_files(system: System) -> list[int]:
    """The files that are not empty and may be asked for, most popular first.

    >>> useful_files(System(2, [1, 0, 3, 2], sizes=[1, 1, 1, 0]))
    [2, 0]
    """
    weights = system.weights
    return [file for file in system.popularity.ranking if weights[file] and system.sizes[file]]


def group_by(key: Callable[[int], Hashable], files: Iterable[int]) -> list[list[int]]:
    """The files with equal keys, in the order in which the keys first appear.

    >>> group_by(lambda file: file % 2, [0, 1, 2])
    [[0, 2], [1]]
    """
    found: dict[Hashable, list[int]] = {}
    for file in files:
        found.setdefault(key(file), []).append(file)
    return list(found.values())


def equal_tiers(system: System) -> list[list[int]]:
    """Files of equal size and popularity. The rate is convex, so equal shares lose nothing.

    >>> equal_tiers(System(2, [1, 3, 1]))
    [[1], [0, 2]]
    """
    weights = system.weights
    return group_by(lambda file: (weights[file], system.sizes[file]), useful_files(system))


def coarse_tiers(system: System, start: Placement) -> Iterator[list[list[int]]]:
    """Ever finer tiers, each of files of one size, that can all hold the placement `start`.

    >>> start = Placement.from_allocation(2, [1, 1, 1, 0, 0])
    >>> list(coarse_tiers(System(2, [20, 9, 9, 8, 1]), start))
    [[[0, 1, 2]], [[0, 1, 2], [3]], [[0], [1, 2], [3]]]
    """
    weights, files = system.weights, useful_files(system)
    cached = [file for file in files if start.levels[file][-1][0]]
    if not cached:
        return
    tiers = group_by(lambda file: (start.levels[file], system.sizes[file]), cached)
    yield tiers
    near = [file for file in files if weights[file] * _TAIL_RATIO > weights[cached[-1]]]
    waiting = group_by(system.sizes.__getitem__, [n for n in near if not start.levels[n][-1][0]])

    def spread(tier: list[int]) -> float:
        span = math.log(weights[tier[0]]) - math.log(weights[tier[-1]])
        return span**2 * sum(system.chances[file] for file in tier)

    while True:
        widest = max(tiers, key=spread)
        # The files just past the cutoff come first: the best placement often caches a little.
        if waiting and (not spread(widest) or tiers[-1][0] in cached):
            tiers = [*tiers, waiting.pop(0)]
        elif spread(widest):
            middle = weights[widest[0]] * weights[widest[-1]]
            upper = sum(weights[file] ** 2 > middle for file in widest)
            place = tiers.index(widest)
            tiers = [*tiers[:place], widest[:upper], widest[upper:], *tiers[place + 1 :]]
        else:
            return
        yield tiers
