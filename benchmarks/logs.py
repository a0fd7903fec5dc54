"""Time `--requests` against `cut | sort | uniq -c` on a trace and a web log; print the ratios.

    python benchmarks/logs.py [LINES] [NAMES]

The defaults are 10,000,000 lines and 100,000 names with Zipf popularities, which take 1.5 GB in
TMPDIR. Each time is the least of three runs that alternate with their yardstick's.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import accumulate

RATE = f"{sys.executable} -m caching_cli rate -K 2 -M 0 -N 100 -q --requests"
TRACE = "{time} {name} {size}\n"
WEB = (
    '192.0.2.{host} - - [03/Mar/2026:10:00:01 +0000] "GET /media/clip-{name}.mp4{query} HTTP/1.1" '
    '{status} {size} "-" "Player/1.0 (X11; Linux x86_64)"\n'
)
CASES = [
    ("trace", TRACE, [("--name-column 2", "2"), ("--name-column 2 --size-column 3", "2,3")]),
    ("web log", WEB, [("", "7")]),
]


def write_log(path: str, form: str, lines: int, names: int) -> None:
    chance, odds = random.Random(0), list(accumulate(rank**-0.8 for rank in range(1, names + 1)))
    with open(path, "w") as log:
        for start in range(0, lines, 100_000):
            asked = chance.choices(range(names), cum_weights=odds, k=min(100_000, lines - start))
            log.writelines(
                form.format(
                    time=line,
                    host=line % 250,
                    name=name,
                    query="" if line % 5 else f"?t={line}",
                    status=200 if line % 19 else 404,
                    size=1000 + name * 7919 % 10**6,
                )
                for line, name in enumerate(asked, start)
            )


def run(command: str) -> tuple[float, float, float]:
    """A command's seconds on the clock and on the processors, and its peak memory in MiB."""
    start = time.perf_counter()
    process = subprocess.Popen(["sh", "-c", command], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {command}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(lines: int = 10_000_000, names: int = 100_000) -> None:
    print("| log | options | clock (s) | ratio | CPU (s) | ratio | MiB |\n" + "| --- " * 7 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for kind, form, choices in CASES:
            write_log(path := f"{folder}/log", form, lines, names)
            for options, fields in choices:
                # The C locale is the one in which sort is fastest.
                yardstick = f"export LC_ALL=C; cut -d' ' -f{fields} {path} | sort | uniq -c"
                runs = [(run(f"{RATE} {path} {options}"), run(yardstick)) for _ in range(3)]
                ours, theirs = (list(map(min, *side)) for side in zip(*runs, strict=True))
                times = (
                    f"{ours[n]:.1f} / {theirs[n]:.1f} | {ours[n] / theirs[n]:.2f}" for n in (0, 1)
                )
                print(f"| {kind} | {options} | {' | '.join(times)} | {ours[2]:.0f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
