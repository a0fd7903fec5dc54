"""What a scheme is: a way to choose a placement, and a way to serve demands from it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypeVar

from caching_cli.errors import ParameterError
from caching_cli.model.delivery import Delivery
from caching_cli.model.numbers import Value
from caching_cli.model.placement import AnyPlacement, Placement, Solution
from caching_cli.model.room import Room
from caching_cli.model.system import System

Kind = TypeVar("Kind", bound=AnyPlacement)


class Server(ABC, Generic[Kind]):
    """A scheme's way to serve demands from placements of one `kind`."""

    kind: ClassVar[type[AnyPlacement]] = Placement

    @abstractmethod
    def expected(self, system: System, placement: Kind) -> Solution[Kind]:
        """The mean of `rate` over all demands."""

    def rate(self, system: System, placement: Kind, demand: tuple[int, ...]) -> Value:
        """The rate of one demand. A scheme with rates only gives this in place of `delivery`."""
        return self.delivery(system, placement, demand).rate

    def delivery(self, system: System, placement: Kind, demand: tuple[int, ...]) -> Delivery:
        """The code for one demand, and its rate."""
        raise ParameterError("this scheme has rates only and moves no bytes")

    def real_delivery(self, system: System, placement: Kind, demand: tuple[int, ...]) -> Delivery:
        """`delivery`, or where real files cannot have that, the one that they get."""
        return self.delivery(system, placement, demand)


class Scheme(Server[Kind]):
    """The `SCHEME` of a module that `schemes/table.py` lists. Its `summary` is one line of help."""

    summary: ClassVar[str]
    moves_bytes: ClassVar[bool] = False

    @property
    def name(self) -> str:
        """That of its module."""
        return type(self).__module__.rpartition(".")[2]

    @abstractmethod
    def best(self, system: System, room: Room) -> Solution[Kind]:
        """The placement that it chooses, and its expected rate."""

    def check_requests(self, files: int) -> None:
        """Refuse demands for this many different files, if it cannot serve them."""

    def check_files(self, placement: Kind, sizes: Sequence[int]) -> None:
        """Refuse to place files of these lengths, if it could not deliver them."""

    def others(self) -> list[Server[Any]]:
        """How it serves other kinds of placement than its own."""
        return []

    def serving(self, placement: AnyPlacement) -> Server[Any]:
        """How it serves `placement`; one that it cannot serve is refused."""
        if isinstance(placement, self.kind):
            return self
        for server in self.others():
            if isinstance(placement, server.kind):
                return server
        raise ParameterError(
            f"{self.name} needs the same allocation for every user; use aligned or separate"
        )
