"""Stop a sweep with --jobs again and again, and count the tries in which it did not end cleanly.

python benchmarks/stopping.py [TRIES]
"""

import os
import random
import signal
import subprocess
import sys
import time
from contextlib import suppress

SWEEP = "rate -K 4 -p 0.8 -M 0:2:1/200000 -j 2"
ENDINGS = {"Ctrl-C": -signal.SIGINT, "closed pipe": 141}
PATIENCE_SECONDS = 60


def stop(how: str, seconds: float) -> tuple[int | None, bytes]:
    """The exit status and stderr of a sweep that is stopped so long after its first row.

    The status is None if the command or one of its workers was still there a minute later.
    """
    with subprocess.Popen(
        [sys.executable, "-m", "caching_cli", *SWEEP.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdout.read1()
        until = time.monotonic() + seconds
        while time.monotonic() < until:
            process.stdout.read1()
        if how == "Ctrl-C":
            os.killpg(process.pid, signal.SIGINT)
        else:
            process.stdout.close()
        try:
            _, errors = process.communicate(timeout=PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            return None, b""
    return process.returncode, errors


def main() -> int:
    tries, failures = int(sys.argv[1]) if sys.argv[1:] else 100, 0
    for how, status in ENDINGS.items():
        endings = (stop(how, random.uniform(0, 0.6)) for _ in range(tries))
        wrong = [ending for ending in endings if ending != (status, b"")]
        print(f"{how}: {tries - len(wrong)} of {tries} ended cleanly", *wrong, sep="\n", flush=True)
        failures += len(wrong)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
