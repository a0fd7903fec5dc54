"""From a delivery to the programs that encode and decode its stripes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from caching_cli.coding.bundles import BundleCode
from caching_cli.coding.code import Code
from caching_cli.coding.common import CommonCode
from caching_cli.coding.layout import Part, length
from caching_cli.coding.levels import LevelCode
from caching_cli.coding.pair import DigestCode, PairCode
from caching_cli.coding.program import Blocks, Program
from caching_cli.coding.rows import MESSAGE, Rows
from caching_cli.coding.sets import PlainCode, SetCode
from caching_cli.coding.subsets import groups_of
from caching_cli.coding.tables import Tables
from caching_cli.theory.delivery import Delivery
from caching_cli.theory.mds import mds_points
from caching_cli.theory.user_placement import AnyPlacement, UserPlacement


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


def code_for(placement: AnyPlacement, delivery: Delivery) -> Code:
    """The code that `delivery` names."""
    users, groups = placement.users, tuple(groups_of(delivery.demand).values())
    if isinstance(placement, UserPlacement):
        if delivery.code not in ("sets", "plain"):
            cores = tuple(placement.cores(file) for file in delivery.files)
            return CommonCode(users, groups, code_for(placement.common, delivery), cores)
        leaders = tuple(1 << user for user in delivery.leaders)
        return SetCode(users, groups, leaders) if leaders else PlainCode(users, groups)
    if delivery.code in ("mds", "mds-split"):
        from caching_cli.coding.mds import MdsCode, SplitMdsCode

        points = tuple(mds_points(placement, delivery.files))
        return (MdsCode if delivery.code == "mds" else SplitMdsCode)(users, groups, points)
    if delivery.code == "bundles":
        return BundleCode(users, groups, delivery.routes)
    planless: dict[str, type[Code]] = {"digests": DigestCode, "pair": PairCode, "levels": LevelCode}
    return planless[delivery.code](users, groups)


def encoder(code: Code, tables: Tables, cuts: Sequence[Sequence[Part]]) -> Coder:
    """The encoder for stripes in which the requested files are cut as `cuts`."""
    program = Program(tables)
    files, stripe = _lay_out(program, cuts)
    code.encode(program, stripe)
    return Coder(program, files, [])


def decoder(code: Code, tables: Tables, cuts: Sequence[Sequence[Part]], user: int) -> Coder:
    """The decoder of `user` (a set of one) for such stripes."""
    program = Program(tables)
    files, stripe = _lay_out(program, cuts)
    cached, held = _lay_out(program, [[part.held_by(user) for part in cut] for cut in cuts])
    for wholes, parts in zip(stripe, held, strict=True):
        for whole, part in zip(wholes, parts, strict=True):
            program.copy(part.family, whole, part)
    code.decode(program, stripe, user)
    return Coder(program, files, cached)


def _lay_out(
    program: Program, cuts: Sequence[Sequence[Part]]
) -> tuple[list[Rows], list[list[Blocks]]]:
    files, stripe = [], []
    for cut in cuts:
        files.append(program.reserve(0, 0).shaped(1, length(cut)))
        stripe.append([program.blocks(*part) for part in cut])
    return files, stripe
