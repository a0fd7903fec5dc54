"""What every code offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import ClassVar, Generic, TypeVar

from caching_cli.coding.engine.layout import length
from caching_cli.coding.engine.program import Blocks, Program
from caching_cli.coding.engine.rows import MESSAGE, Rows
from caching_cli.coding.engine.tables import Tables
from caching_cli.model.delivery import Delivery, Line
from caching_cli.model.placement import AnyPlacement, Placement
from caching_cli.model.subsets import Part

Stripe = Sequence[Sequence[Blocks]]
"""For each requested file, in order, its parts in one stripe."""

Kind = TypeVar("Kind", bound=AnyPlacement)


@dataclass(frozen=True)
class Coder:
    """A program, and where in its workspace each requested file's bytes go.

    `files` are whole stripes: an encoder's input, and a decoder's output. `cached` is a
    decoder's input, as it lies in the cache.
    """

    program: Program
    files: list[Rows]
    cached: list[Rows]

    @property
    def message_bytes(self) -> int:
        """The length of one stripe's message."""
        return self.program.sizes[MESSAGE]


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

    def encoder(self, tables: Tables, cuts: Sequence[Sequence[Part]]) -> Coder:
        """The encoder for stripes in which the requested files are cut as `cuts`."""
        program = Program(tables)
        files, stripe = _lay_out(program, cuts)
        self.encode(program, stripe)
        return Coder(program, files, [])

    def decoder(self, tables: Tables, cuts: Sequence[Sequence[Part]], user: int) -> Coder:
        """The decoder of `user` (a set of one) for such stripes."""
        program = Program(tables)
        files, stripe = _lay_out(program, cuts)
        cached, held = _lay_out(program, [[part.held_by(user) for part in cut] for cut in cuts])
        for whole, part in zip(chain(*stripe), chain(*held), strict=True):
            program.copy(part.family, whole, part)
        self.decode(program, stripe, user)
        return Coder(program, files, cached)


def _lay_out(program: Program, cuts: Sequence[Sequence[Part]]) -> tuple[list[Rows], Stripe]:
    files, stripe = [], []
    for cut in cuts:
        files.append(program.reserve(0, 0).shaped(1, length(cut)))
        stripe.append([program.blocks(*part) for part in cut])
    return files, stripe
