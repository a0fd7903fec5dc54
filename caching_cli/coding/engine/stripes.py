"""From a code to the programs that encode and decode its stripes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from caching_cli.coding.engine.code import Code
from caching_cli.coding.engine.layout import length
from caching_cli.coding.engine.program import Blocks, Program
from caching_cli.coding.engine.rows import MESSAGE, Rows
from caching_cli.coding.engine.tables import Tables
from caching_cli.model.subsets import Part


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


def encoder(code: Code[Any], tables: Tables, cuts: Sequence[Sequence[Part]]) -> Coder:
    """The encoder for stripes in which the requested files are cut as `cuts`."""
    program = Program(tables)
    files, stripe = _lay_out(program, cuts)
    code.encode(program, stripe)
    return Coder(program, files, [])


def decoder(code: Code[Any], tables: Tables, cuts: Sequence[Sequence[Part]], user: int) -> Coder:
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
