"""Print the table of docs/bundles.md: the converse beside three schemes, for Zipf catalogs."""

import random
import time
from concurrent.futures import ProcessPoolExecutor
from fractions import Fraction

from caching_cli import Popularity, System, optimize, rate

# Files, users, Zipf exponent, memory. A memory in percent goes with random sizes from 0.3 to 1.
CASES = [
    (3, 6, 1, "1"),
    (3, 6, 2, "1"),
    (3, 6, 2, "1.5"),
    (3, 8, 2.5, "2"),
    (4, 6, 1.5, "2"),
    (4, 6, 2, "1"),
    (4, 8, 2, "2"),
    (5, 6, 1.2, "2"),
    (8, 4, 1, "2"),
    (8, 6, 1.2, "2"),
    (10, 4, 1, "2"),
    (20, 4, 1, "3"),
    (20, 8, 1, "4"),
    (100, 10, 0.8, "20"),
    (100, 10, 1.2, "10"),
    (500, 12, 1, "40"),
    (1000, 10, 0.8, "100"),
    (1000, 10, 1, "100"),
    (1000, 20, 0.8, "100"),
    (1000, 20, 1, "100"),
    (30, 12, 1, "20%"),
    (1000, 10, 0.8, "10%"),
]


def row(files: int, users: int, exponent: float, given: str) -> str:
    """One line of the table."""
    draw, unequal = random.Random(0), given.endswith("%")
    sizes = [draw.randint(300, 1000) for _ in range(files)] if unequal else None
    system = System(users, Popularity.zipf(exponent, files), sizes)
    memory = Fraction(given.rstrip("%")) * (system.library_size / 100 if unequal else 1)
    start = time.process_time()
    best = optimize(system, memory)
    seconds = time.process_time() - start
    cutoff, mccs = (rate(system, memory, scheme=name).rate for name in ("cutoff", "mccs"))
    cells = [f"{files:,}", users, exponent, given, "random" if unequal else "equal"]
    cells += [f"{best.converse:.4f}" + " (relaxed)" * (best.converse_method != "exact")]
    cells += [f"{best.rate:.4f}" + " (at most)" * (best.method != "exact")]
    cells += [f"{cutoff:.4f}", f"{mccs:.4f}", f"{best.gap:.2%}", f"{seconds:.1f}"]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    print("| N | K | Zipf | M | sizes | converse | aligned | cutoff | mccs | gap | CPU s |")
    print("| --- " * 11 + "|")
    for case in CASES:
        # A process for each row, so that none is timed with the LPs of another already solved.
        with ProcessPoolExecutor(1) as pool:
            print(pool.submit(row, *case).result(), flush=True)


if __name__ == "__main__":
    main()
