"""The commands with the calls taken away that Windows, or macOS, does not have."""

from pathlib import Path

import pytest

from tests.cli.hooks import with_hook
from tests.support import MIB, make_files

# The standard library picks its own ways as it loads, so it must load first.
WITHOUT = """
import multiprocessing.resource_tracker, shutil, signal, subprocess, tempfile
multiprocessing.resource_tracker.ensure_running()
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "pwd", "grp"]))
for name in (
    "O_TMPFILE pread preadv pwrite pwritev readv writev fchmod fchown chown getxattr setxattr "
    "removexattr sched_getaffinity posix_fadvise posix_fallocate getuid geteuid sendfile splice "
    "copy_file_range"
).split():
    vars(os).pop(name, None)
del signal.pthread_sigmask, signal.SIGHUP, signal.SIGPIPE
"""


def test_real_files(folder):
    paths = make_files(folder, 9 * MIB, 9 * MIB)
    for line in [
        "place a b -K 2 -M 1 -o store",
        "place a b -K 3 -t 2,1 -o store -f",
        "deliver store -d 1,1,2 -o out",
        "decode store/user-3.cache out -o a -f",
        "inspect store",
    ]:
        done = with_hook(WITHOUT, line)
        assert done.returncode == 0, done.stderr
        assert ("cannot lock store" in done.stderr) == line.startswith("place")
    assert Path("a").read_bytes() == paths[1].read_bytes()
    assert not list(folder.rglob(".caching*"))


@pytest.mark.parametrize("line", ["rate -K 2:9 -M 1 --jobs 2", "simulate -K 3 -M 1 --seed 1 -q"])
def test_numbers(line):
    done = with_hook(WITHOUT, f"{line} --format value")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == with_hook("", f"{line} --format value").stdout
