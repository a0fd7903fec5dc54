"""The minimum of Theorem 2 over allocations, by cutting planes.

Each cut is a rule that orders every set. The LP's duals mix the cuts into one rule, whose least
sum is found without the solver, so no tolerance of the solver can lift the bound.
"""

import numpy as np

from caching_cli.progress import report_progress
from caching_cli.theory.rank_arrays import Floats
from caching_cli.theory.request_sets import RequestSets
from caching_cli.theory.separable import Budget
from caching_cli.theory.solver import INFINITY, LinearProgram

_TASK = "minimising the converse"
_GOAL = 1e-10
_TIGHT = 1e-8
_CAUTION = 0.7  # cuts taken near the best allocation so far are deeper than at the LP's own


def minimise_exactly(budget: Budget, sets: RequestSets, rounds: int) -> tuple[float, Floats, bool]:
    """A lower bound, the best allocation found, and whether Theorem 2 there meets the bound."""
    best = np.full(len(budget.sizes), budget.copies / budget.sizes.sum())
    chances = sets.best_ranks(budget.worth(best))
    upper = float(np.vdot(chances, budget.worth(best)))
    minimum = budget.minimise(chances)
    lower, trial = minimum.rate, minimum.allocation
    master = None
    cuts = [chances]
    for done in range(rounds):
        report_progress(_TASK, done)
        for point in (_CAUTION * best + (1 - _CAUTION) * trial, trial):
            worth = budget.worth(point)
            cuts.append(sets.best_ranks(worth))
            rate = float(np.vdot(cuts[-1], worth))
            if rate < upper:
                upper, best = rate, point
            if np.vdot(cuts[-1], budget.worth(trial)) > upper * (1 + _GOAL):
                break  # this cut already rules out the trial
        if upper - lower <= _GOAL * upper:
            break
        master = master or _Master(budget, upper)
        trial, mixed, level = master.solve(cuts)
        cuts = []
        lower = max(lower, budget.minimise(mixed).rate)
        if level >= upper * (1 - _GOAL) and upper - lower <= _TIGHT * upper:
            break
    return lower, best, upper - lower <= _TIGHT * upper


class _Master:
    """The least height over the cuts. Columns: each file's steps up a level, then the height."""

    def __init__(self, budget: Budget, scale: float) -> None:
        self.budget, self.scale = budget, scale
        self.cuts: list[Floats] = []
        self.program = LinearProgram(
            _TASK,
            presolve="off",
            primal_feasibility_tolerance=1e-9,
            dual_feasibility_tolerance=1e-9,
            small_matrix_value=1e-12,
        )
        sizes = np.repeat(budget.sizes, budget.users)
        self.program.add_columns(np.zeros(len(sizes)), upper=1)
        self.program.add_columns([1])
        steps = np.arange(len(sizes))
        self.program.add_rows([-INFINITY], [budget.copies], (0 * steps, steps, sizes))

    def solve(self, cuts: list[Floats]) -> tuple[Floats, Floats, float]:
        """With `cuts` added: the LP's allocation, its mix of all cuts, and its height."""
        budget = self.budget
        sizes = budget.sizes[:, None] / self.scale
        for cut in cuts:
            row = np.append(sizes * budget.savings(cut), 1)
            columns = np.flatnonzero(row > 1e-12)
            entries = (0 * columns, columns, row[columns])
            self.program.add_rows([(sizes * cut).sum()], [INFINITY], entries)
        self.cuts += cuts
        height = self.program.solve() * self.scale
        allocation = self.program.values[:-1].reshape(-1, budget.users).sum(axis=1)
        weights = np.maximum(self.program.duals[1:], 0)
        mixed = np.zeros_like(cuts[0])
        for index in np.flatnonzero(weights):
            mixed += weights[index] / weights.sum() * self.cuts[index]
        return np.clip(allocation, 0, budget.users), mixed, height
