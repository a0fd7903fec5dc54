"""What every code offers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from caching_cli.coding.program import Blocks, Program

Stripe = Sequence[Sequence[Blocks]]
"""For each requested file, in order, its parts in one stripe."""


@dataclass(frozen=True)
class Code(ABC):
    """A way to serve `groups`: for each requested file, in order, the users who ask for it."""

    users: int
    groups: tuple[int, ...]

    threaded: ClassVar[bool] = True

    @abstractmethod
    def encode(self, program: Program, stripe: Stripe) -> None:
        """Add the steps that make the message."""

    @abstractmethod
    def decode(self, program: Program, stripe: Stripe, user: int) -> None:
        """Add the steps that complete the file of `user` (a set of one) from the message.

        Only the blocks that he caches hold their bytes; the others hold anything.
        """

    def group_of(self, user: int) -> int:
        """The index of the group that has `user`."""
        return next(index for index, group in enumerate(self.groups) if group & user)
