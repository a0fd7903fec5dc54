"""The plan of a delivery by bundles: which way every byte of every digest goes.

Groups are the sets of users who ask for one file, in the order of their files, from 0. The
*shape* of a digest block of group h counts the users of each other group who cache it; entry h
is 0. The bytes of one (group, shape) leave by its routes, in proportion to their weights. Any
weights give a message that decodes, so no rounding in a solver can break one.
"""

from dataclasses import dataclass

Shape = tuple[int, ...]


@dataclass(frozen=True)
class Route:
    """One way out for the bytes of `group` that have `shape`.

    If `target[group]` is 0 this is a thinning: `target` is `shape` with one entry lowered by 1.
    Otherwise `target` is the type of a bundle: `shape` with entry `group` raised from 0.
    """

    group: int
    shape: Shape
    target: Shape
    weight: int

    @property
    def is_thinning(self) -> bool:
        """Whether the bytes go on to a lower shape, not into a bundle."""
        return self.target[self.group] == 0
