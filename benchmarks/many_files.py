"""Print the table of docs/bundles.md: the converse beside three schemes, for Zipf catalogs."""

import time

from caching_cli import Popularity, System, optimize, rate

# Files, users, Zipf exponent, memory.
CASES = [
    (3, 6, 1, 1),
    (3, 6, 2, 1),
    (3, 6, 2, 1.5),
    (3, 8, 2.5, 2),
    (4, 6, 1.5, 2),
    (4, 6, 2, 1),
    (4, 8, 2, 2),
    (5, 6, 1.2, 2),
    (8, 4, 1, 2),
    (10, 4, 1, 2),
    (8, 6, 1.2, 2),
    (20, 4, 1, 3),
    (20, 8, 1, 4),
    (100, 10, 0.8, 20),
    (1000, 20, 0.8, 100),
]


def main() -> None:
    print("| N | K | Zipf | M | converse | aligned | cutoff | mccs | gap | seconds |")
    print("| --- " * 10 + "|")
    for files, users, exponent, memory in CASES:
        system = System(users, Popularity.zipf(exponent, files))
        start = time.perf_counter()
        best = optimize(system, memory)
        seconds = time.perf_counter() - start
        cutoff, mccs = (rate(system, memory, scheme=name).rate for name in ("cutoff", "mccs"))
        bound = f"{best.converse:.6f}" + " (relaxed)" * (best.converse_method == "relaxed")
        cells = [files, users, exponent, memory, bound]
        cells += [f"{value:.6f}" for value in (best.rate, cutoff, mccs)]
        print("|", " | ".join(map(str, cells)), f"| {best.gap:.2%} | {seconds:.1f} |")


if __name__ == "__main__":
    main()
