"""What every code offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import ClassVar, Generic, TypeVar

from caching_cli.coding.engine.program import Blocks, Program
from caching_cli.model.delivery import Delivery, Line
from caching_cli.model.placement import AnyPlacement, Placement

Stripe = Sequence[Sequence[Blocks]]
"""For each requested file, in order, its parts in one stripe."""

Kind = TypeVar("Kind", bound=AnyPlacement)


class Code(ABC, Generic[Kind]):
    """A way to carry out a delivery on a placement of one `kind`."""

    kind: ClassVar[type[AnyPlacement]] = Placement
    threaded: ClassVar[bool] = True
    runs_on_common: ClassVar[bool] = True
    """Whether it also serves users who differ, from the placement that they have in common."""

    def __init__(self, placement: Kind, delivery: Delivery) -> None:
        self.placement, self.delivery = placement, delivery
        self.users, self.groups = placement.users, delivery.groups

    def check(self, file_bytes: int) -> None:
        """Refuse work that would take too long or too much memory, on files of this length."""

    @abstractmethod
    def encode(self, program: Program, stripe: Stripe) -> None:
        """Add the steps that make the message."""

    @abstractmethod
    def decode(self, program: Program, stripe: Stripe, user: int) -> None:
        """Add the steps that complete the file of `user` (a set of one) from the message.

        Only the blocks that the user caches hold their bytes; the others hold anything.
        """

    @abstractmethod
    def explain(self, sizes: Sequence[Fraction]) -> Iterator[Line]:
        """What the message is made of, for a library of these sizes."""

    @property
    def title(self) -> str:
        """How an explanation names it."""
        return self.delivery.code

    def group_of(self, user: int) -> int:
        """The index of the group that has `user`."""
        return next(index for index, group in enumerate(self.groups) if group & user)
