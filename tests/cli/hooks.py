"""The command in a process that a test has prepared."""

import subprocess
import sys

from tests.cli.terminal import heed_signals
from tests.support import ENVIRONMENT


def with_hook(hook, line):
    """Run a command line in a process that has first run the Python code `hook`."""
    script = f"import os, sys\n{hook}\nfrom caching_cli.cli.main import main\nsys.exit(main())"
    return subprocess.run(
        [sys.executable, "-c", script, *line.split()],
        env=ENVIRONMENT,
        preexec_fn=heed_signals,
        capture_output=True,
        text=True,
        timeout=120,
    )
