"""Delivery for per-user placements, where the block of each set of users has its own length."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from caching_cli.coding.code import Code, Stripe
from caching_cli.coding.program import Program
from caching_cli.coding.rows import MESSAGE, Rows
from caching_cli.coding.subsets import bits


class PlainCode(Code):
    """Every block that a user who asks for its file lacks, as it is."""

    def encode(self, program: Program, stripe: Stripe) -> None:
        for _, block, sent in self._sent(program, stripe):
            program.copy_run(sent, block)

    def decode(self, program: Program, stripe: Stripe, user: int) -> None:
        for group, block, sent in self._sent(program, stripe):
            if group & user:
                program.copy_run(block, sent)

    def _sent(self, program: Program, stripe: Stripe) -> Iterator[tuple[int, Rows, Rows]]:
        for group, parts in zip(self.groups, stripe, strict=True):
            for blocks in parts:
                if group & ~blocks.family.reach:
                    yield group, blocks.rows, program.reserve(1, blocks.width, MESSAGE)


@dataclass(frozen=True)
class SetCode(Code):
    """For each set of users with a leader, the zero-padded sum of what each one wants and the
    others have. `leaders` names one user of each group."""

    leaders: tuple[int, ...]

    def encode(self, program: Program, stripe: Stripe) -> None:
        terms = self._terms(stripe)
        for slot, sent in self._sent(program, terms).items():
            widest, *others = sorted(terms[slot].values(), key=lambda block: -block.width)
            program.copy_run(sent, widest)
            for block in others:
                program.copy_run(sent, block, add=True)

    def decode(self, program: Program, stripe: Stripe, user: int) -> None:
        terms = self._terms(stripe)
        sent = self._sent(program, terms)
        for slot, blocks in terms.items():
            if wanted := blocks.pop(user, None):
                sums = [sent[other] for other in self._stand_ins(slot) if other in sent]
                program.clear(wanted)
                for rows in (*sums, *blocks.values()):
                    program.copy_run(wanted, rows, add=True)

    def _terms(self, stripe: Stripe) -> dict[int, dict[int, Rows]]:
        """For each slot, the block that each of its users wants."""
        terms: dict[int, dict[int, Rows]] = {}
        for group, parts in zip(self.groups, stripe, strict=True):
            for blocks in parts:
                for user in bits(group & ~blocks.family.reach):
                    terms.setdefault(blocks.family.reach | user, {})[user] = blocks.rows
        return terms

    def _sent(self, program: Program, terms: dict[int, dict[int, Rows]]) -> dict[int, Rows]:
        return {
            slot: program.reserve(1, max(block.width for block in blocks.values()), MESSAGE)
            for slot, blocks in sorted(terms.items())
            if slot & sum(self.leaders)
        }

    def _stand_ins(self, slot: int) -> list[int]:
        """The slots with a leader whose sums add up to this one's: itself, or else every slot
        made by putting leaders in the place of members of their groups."""
        if slot & sum(self.leaders):
            return [slot]
        swaps = [
            [0, *(member | head for member in bits(slot & group))]
            for group, head in zip(self.groups, self.leaders, strict=True)
        ]
        return [slot ^ sum(swap) for swap in product(*swaps) if any(swap)]
