"""How close the relaxed converse comes, as the two tables of docs/converse.md."""

import random
import time
from collections.abc import Callable
from fractions import Fraction

from caching_cli.bounds.many_files import least_converse, relaxed_converse
from caching_cli.model.placement import LowerBound
from caching_cli.model.system import Popularity, System
from caching_cli.schemes.cutoff.search import best_cutoff

# Files, users, Zipf exponent, memory as a share of the library, and whether sizes differ.
SMALL = [
    (12, 12, "0.3", "1/5", False),
    (12, 12, "1", "1/5", False),
    (12, 12, "1", "1/5", True),
    (12, 100, "2", "1/5", False),
    (16, 16, "1", "1/5", False),
    (20, 20, "1", "1/10", True),
    (24, 5, "1", "1/5", False),
    (40, 4, "1", "1/5", True),
]
LARGE = [
    (100, 10, "0.8", "1/5", False),
    (100, 10, "1.2", "1/10", False),
    (1_000, 20, "0.8", "1/10", False),
    (1_000, 20, "0.8", "1/10", True),
    (20_000, 100, "0.8", "1/10", False),
    (20_000, 100, "1.2", "1/10", True),
]


def build(
    files: int, users: int, exponent: str, share: str, unequal: bool
) -> tuple[System, Fraction, str]:
    """A system, its memory, and the cells that describe them."""
    draw = random.Random(0)
    sizes = [draw.randint(1, 10**6) for _ in range(files)] if unequal else None
    system = System(users, Popularity.zipf(exponent, files), sizes)
    cells = f"| {files:,} | {users} | {exponent} | {share} | {'random' if unequal else 'equal'} |"
    return system, Fraction(share) * system.library_size, cells


def timed(
    bound: Callable[[System, Fraction], LowerBound], system: System, memory: Fraction
) -> tuple[LowerBound, float]:
    """A bound and the CPU seconds that it took."""
    start = time.process_time()
    return bound(system, memory), time.process_time() - start


def print_header(*columns: str) -> None:
    """The head of a Markdown table."""
    names = ["N", "K", "Zipf", "M / library", "sizes", *columns]
    print("|", " | ".join(names), "|\n" + "| --- " * len(names) + "|")


def main() -> None:
    """Print both tables."""
    print_header("exact", "CPU s", "relaxed / exact")
    for case in SMALL:
        system, memory, cells = build(*case)
        exact, seconds = timed(least_converse, system, memory)
        if not exact.tight:
            raise SystemExit(f"no exact bound for {case}")
        ratio = relaxed_converse(system, memory).rate / exact.rate
        print(f"{cells} {exact.rate:.4f} | {seconds:.2f} | {ratio:.3f} |", flush=True)
    print()
    print_header("relaxed", "CPU s", "relaxed / cutoff rate")
    for case in LARGE:
        system, memory, cells = build(*case)
        relaxed, seconds = timed(relaxed_converse, system, memory)
        ratio = relaxed.rate / best_cutoff(system, memory).rate
        print(f"{cells} {relaxed.rate:.4f} | {seconds:.1f} | {ratio:.3f} |", flush=True)


if __name__ == "__main__":
    main()
