"""The delivery LP of one demand: which bundles and thinnings carry the digests at least cost.

A row is a (group, shape): what its bundles carry and what is thinned away must cover its supply
and what is thinned into it. The holdings set only the supplies, so one LP serves every demand
with the same group sizes.
"""

import math
from collections.abc import Sequence

import numpy as np

from caching_cli.model.demand_rates import Holding
from caching_cli.model.routes import Shape, Source, sent_share, shapes, with_entry
from caching_cli.model.solver import INFINITY, Floats, LinearProgram

# The solver's tolerances are absolute, and a digest is spread over many small supplies.
_SCALE = 1e4


def amounts_table(users: int, requested: Sequence[Holding]) -> Floats:
    """Holdings as an array with a row per file and a column per level.

    >>> amounts_table(2, [((1, 1),)]).tolist()
    [[0.0, 1.0, 0.0]]
    """
    table = np.zeros((len(requested), users + 1))
    for row, holding in enumerate(requested):
        for level, amount in holding:
            table[row, level] = amount
    return table


class BundleNetwork:
    """The LP for groups of the given sizes, whose files have no level above their `tops`.

    The groups need not cover all `users`: the others ask for files that join no bundle.

    >>> network = BundleNetwork(users=3, groups=[1, 1, 1], tops=[1, 1, 1])
    >>> round(network.solve(np.array([[0, 1, 0, 0]] * 3)), 9)
    1.0
    """

    def __init__(self, users: int, groups: Sequence[int], tops: Sequence[int]) -> None:
        self.groups = tuple(groups)
        self.sources: list[Source] = [
            (group, shape) for group, top in enumerate(tops) for shape in shapes(groups, group, top)
        ]
        self._owners = np.array([group for group, _ in self.sources])
        self._unit_supplies = self._find_unit_supplies(users)
        self._targets: list[Shape] = []
        self._costs: list[float] = []
        self._entries: list[tuple[int, int, float]] = []
        rows = {source: row for row, source in enumerate(self.sources)}
        self._add_bundles(rows)
        self._add_thinnings(rows)
        self.program = LinearProgram(
            "planning a delivery",
            presolve="off",
            simplex_scale_strategy=0,
            dual_feasibility_tolerance=1e-9,
        )
        self.program.add_rows(np.zeros(len(rows)), INFINITY)
        entry_rows, columns, values = np.array(self._entries).T
        self.program.add_columns(self._costs, entries=(entry_rows, columns, values))
        # Supplies are fixed columns: older highspy cannot set many row bounds in one call.
        each = np.arange(len(rows))
        self.program.add_columns(np.zeros(len(rows)), entries=(each, each, -np.ones(len(rows))))

    def solve(self, amounts: Floats) -> float:
        """The least rate, where the file of group g holds `amounts[g, r]` at level r."""
        supplies = np.einsum("sr,sr->s", self._unit_supplies, amounts[self._owners])
        self.program.fix_columns(len(self._costs), _SCALE * supplies)
        return self.program.solve() / _SCALE

    def prices(self) -> Floats:
        """The slope of the last rate in `amounts`. Times any amounts, it is at most their rate."""
        starts = np.searchsorted(self._owners, np.arange(len(self.groups)))
        return np.add.reduceat(self._unit_supplies * self.program.duals[:, None], starts)

    def exits(self) -> dict[Source, list[tuple[Shape, float]]]:
        """For each source, its targets in the last solution and the room in each, bundles first."""
        flows = (self.program.values / _SCALE).tolist()
        found: dict[Source, list[tuple[Shape, float]]] = {}
        for row, column, value in self._entries:
            if value > 0 and flows[column] > 0:
                room = value * flows[column]
                found.setdefault(self.sources[row], []).append((self._targets[column], room))
        return found

    def _find_unit_supplies(self, users: int) -> Floats:
        """For each source and level, the supply from one unit of the file at that level."""
        table = np.zeros((len(self.sources), users + 1))
        blocks = np.array([float(math.comb(users, level)) for level in range(users + 1)])
        # A shape does not count the group's own users, nor those outside the groups.
        uncounted = [users - sum(self.groups) + size - 1 for size in self.groups]
        ways = [[float(math.comb(free, own)) for own in range(free + 1)] for free in uncounted]
        for row, (group, shape) in enumerate(self.sources):
            table[row, sum(shape) : sum(shape) + uncounted[group] + 1] = ways[group]
        knower_sets = [math.prod(map(math.comb, self.groups, shape)) for _, shape in self.sources]
        table *= np.array(knower_sets, dtype=np.float64)[:, None] / blocks
        return table

    def _add_bundles(self, rows: dict[Source, int]) -> None:
        for first, shape in self.sources:
            if any(shape[:first]):
                continue  # each bundle is met once, from its first member
            # A bundle with one member costs what it carries, whatever its type.
            for count in range(1, self.groups[first] + 1) if any(shape) else (1,):
                bundle = with_entry(shape, first, count)
                members = [
                    (rows.get((group, with_entry(bundle, group, 0)), -1), taken / size)
                    for group, (taken, size) in enumerate(zip(bundle, self.groups, strict=True))
                    if taken
                ]
                # Without a member that can bring nothing, the same bytes go for less.
                if min(members)[0] >= 0:
                    self._add_column(bundle, sent_share(self.groups, bundle), members)

    def _add_thinnings(self, rows: dict[Source, int]) -> None:
        for (group, shape), row in rows.items():
            for other, count in enumerate(shape):
                if count:
                    lower = with_entry(shape, other, count - 1)
                    self._add_column(lower, 0.0, [(row, 1.0), (rows[group, lower], -1.0)])

    def _add_column(self, target: Shape, cost: float, entries: list[tuple[int, float]]) -> None:
        column = len(self._costs)
        self._entries += [(row, column, value) for row, value in entries]
        self._targets.append(target)
        self._costs.append(cost)
