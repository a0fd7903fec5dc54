"""A quick bound on the placements that use only some levels."""

import numpy as np

from caching_cli.model.rank_arrays import rank_chances, uncached_table
from caching_cli.model.room import Room
from caching_cli.model.system import System

_PRICES = np.geomspace(1e-7, 1, 60)


def capped_bound(system: System, room: Room) -> float:
    """Theorem 2 under one order, the least popular file first, and on the levels within the cap.

    At any price for memory, no placement beats the one in which each file takes its cheapest level.

    >>> 0.4 < capped_bound(System(2, [1, 1]), Room(1)) <= 0.5
    True
    """
    order, levels = system.popularity.ranking[::-1], np.array(room.levels(system.users))
    chances, sizes = rank_chances(system, order), np.array([float(system.sizes[f]) for f in order])
    rates = chances @ uncached_table(system.users)[: chances.shape[1], levels]
    copies = float(room.memory * system.users)
    return max(float(sizes @ (rates + p * levels).min(axis=1) - p * copies) for p in _PRICES)
