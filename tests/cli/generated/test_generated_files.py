import shutil
import subprocess

import pytest

from caching_cli.cli.generated.__main__ import generated_files
from tests.cli.terminal import Terminal
from tests.support import PROJECT


def need(tool):
    return shutil.which(tool) or pytest.skip(f"needs {tool}")


def test_they_are_fresh():
    paths = [*PROJECT.glob("man/*"), *PROJECT.glob("completions/*")]
    stored = {path.relative_to(PROJECT): path.read_text() for path in paths}
    assert stored == generated_files(), "run: make generated"


def test_man_pages_pass_lint():
    # Style notes depend on the machine: its date, and which other pages it has.
    command = [need("mandoc"), "-T", "lint", "-W", "warning", *PROJECT.glob("man/*.1")]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")


SHELLS = {
    "bash": (["--norc", "-i"], "source {}/caching.bash"),
    "zsh": (["-f", "-i"], "fpath+=({}); autoload compinit; compinit -u -D"),
    "fish": (["--no-config", "-i"], "source {}/caching.fish"),
}
COMPLETED = {
    "optim": "optimize",
    "rate -K 4 --sched": "rate -K 4 --scheduler",
    "rate --scheme dece": "rate --scheme decentralized",
    "inspect --format=js": "inspect --format=json",
    "decode my": "decode my file.cache",
    "rate --catalog to": "rate --catalog top.csv",
    "deliver --library to": "deliver --library tower",
}


@pytest.mark.parametrize("shell", SHELLS)
def test_tab_completes_in_the_real_shell(folder, shell):
    (folder / "my file.cache").touch()
    flags, load = SHELLS[shell]
    program = folder / "bin/caching"  # no Python is behind this one
    program.parent.mkdir()
    program.write_text('#!/bin/sh\necho "<<$*>>"\n')
    program.chmod(0o755)
    path = f"{program.parent}:/usr/bin:/bin"
    with Terminal(
        [need(shell), *flags], PATH=path, HOME=str(program.parent), TERM="dumb"
    ) as terminal:
        terminal.type(load.format(PROJECT / "completions") + "; caching ready\r")
        terminal.wait_for("<<ready>>")
        for typed, whole in COMPLETED.items():
            if "catalog" in typed:
                (folder / "top.csv").touch()
            if "library" in typed:
                (folder / "tower").mkdir()
            terminal.screen = ""
            terminal.type(f"caching {typed}\t\r")
            terminal.wait_for(">>")
            assert terminal.screen.split("<<")[1].split(">>")[0].rstrip("/=") == whole
