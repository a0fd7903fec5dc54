"""A bound below Theorem 2 for large catalogs, from a mix of fixed orders of the files."""

from collections.abc import Callable, Sequence

import numpy as np

from caching_cli.progress import report_progress
from caching_cli.theory.rank_arrays import Floats, Indices, rank_chances, request_chances
from caching_cli.theory.separable import Budget, Minimum
from caching_cli.theory.system import System

Ranker = Callable[[Floats], Floats]
"""From each file's worth at each rank, the chances of ranks under a rule that makes it large."""


class FixedOrders:
    """Ranks `files` by one order for all demands, chosen to suit their worth."""

    def __init__(self, system: System, files: Sequence[int]) -> None:
        self.system, self.files = system, np.array(files)
        self.wanted = request_chances(system)[self.files]

    def good_ranks(self, worth: Floats) -> Floats:
        """A `Ranker`."""
        order = self._order(worth)
        chances = np.empty_like(worth)
        chances[order] = rank_chances(self.system, self.files[order])
        return chances

    def _order(self, worth: Floats) -> Indices:
        """Next comes the file that loses most by one more file before it."""
        losses = worth[:, :-1] - worth[:, 1:]
        waiting = np.argsort(self.wanted, kind="stable")
        order = []
        before = spread = 0.0
        ranks = np.arange(losses.shape[1])
        while len(waiting):
            exponents = -((ranks - before) ** 2) / (2 * spread + 0.1)
            loss = (losses @ np.exp(exponents - exponents.max(initial=-np.inf)))[waiting]
            waiting = waiting[np.argsort(-loss, kind="stable")]
            count = np.searchsorted(np.cumsum(self.wanted[waiting]), 0.3 + before / 8) + 1
            order.append(waiting[:count])
            chances, waiting = self.wanted[waiting[:count]], waiting[count:]
            before += chances.sum()
            spread += (chances * (1 - chances)).sum() * (1 - before / self.system.users)
            spread = max(spread, 0)
        return np.concatenate(order)


def minimise_relaxed(budget: Budget, ranker: Ranker, rounds: int) -> Minimum:
    allocation = np.full(len(budget.sizes), budget.copies / budget.sizes.sum())
    mixed = ranker(budget.worth(allocation))
    best = minimum = budget.minimise(mixed)
    for done in range(1, rounds):
        report_progress("relaxing the converse", done, rounds)
        mixed += 2 / (done + 2) * (ranker(budget.worth(minimum.allocation)) - mixed)
        minimum = budget.minimise(mixed)
        best = max(best, minimum, key=lambda each: each.rate)
    return best
