"""Print the table of real messages in docs/bundles.md: their mean length beside the stated rate.

Each row places real files by the plan of `optimize` and delivers 200 drawn demands. A first
argument gives another number of demands, and any others choose rows, from 0.
"""

import io
import random
import statistics
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import caching_cli as api

# Files, users, Zipf exponent, memory as a share of the library, the least and the most KiB.
CASES = [
    (1000, 10, "0.8", "1/10", 256, 256),
    (1000, 20, "0.8", "1/10", 512, 512),
    (30, 12, "1", "1/5", 600, 2000),
]


def measure(case: tuple[int, int, str, str, int, int], demands: int, folder: Path) -> str:
    """One row. One user decodes each message, the users taking turns."""
    files, users, exponent, share, least, most = case
    draw = random.Random(0)
    sizes = [1024 * draw.randint(least, most) for _ in range(files)]
    paths = [folder / f"{file:04}" for file in range(files)]
    for path, size in zip(paths, sizes, strict=True):
        path.write_bytes(draw.randbytes(size))
    system = api.System(users, api.Popularity.zipf(exponent, files), sizes)
    best = api.optimize(system, Fraction(share) * system.library_size)
    api.place(paths, folder / "store", plan=best.plan)
    rates, lengths, seconds = [], [], 0.0
    for seed in range(demands):
        demand, user = api.random_demand(system, seed), seed % users
        message, output = io.BytesIO(), io.BytesIO()
        start = time.process_time()
        rates.append(api.deliver(folder / "store", demand, message).rate)
        seconds += time.process_time() - start
        lengths.append(message.tell() / max(sizes))
        message.seek(0)
        api.decode(folder / "store" / f"user-{user + 1}.cache", message, output)
        if output.getvalue() != paths[demand[user] - 1].read_bytes():
            raise SystemExit(f"user {user + 1} decoded the wrong bytes for the demand {demand}")
    mean, error = statistics.mean(lengths), statistics.stdev(lengths) / demands**0.5
    cutoff = api.rate(system, best.memory, scheme="cutoff").rate
    cells = [f"{files:,}", users, exponent, share, f"{least} to {most}" if least < most else most]
    cells += [f"{cutoff:.3f}", f"{best.rate:.3f}", f"{mean:.3f} ± {error:.3f}"]
    cells += [f"{mean / statistics.mean(rates) - 1:.2%}", f"{seconds / demands:.2f}"]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    """Print the table."""
    demands, *rows = [*map(int, sys.argv[1:])] or [200]
    print("| N | K | Zipf | M / library | KiB | cutoff | stated | mean message | padding | CPU s |")
    print("| --- " * 10 + "|")
    for row in rows or range(len(CASES)):
        with tempfile.TemporaryDirectory() as folder:
            print(measure(CASES[row], demands, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
