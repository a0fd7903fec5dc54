import socket
import subprocess
import sys

import pytest

import caching_cli as api
from caching_cli.workflow import spread
from tests.support import ENVIRONMENT, spawn

LINES = [
    "optimize -K 3:4 -N 4 -p zipf:0.5:2:0.5 -M 1 --scheme aligned --scheme cutoff --format json",
    "rate -K 2:9 -M 0:2:0.01 -d random --seed 5",
]


@pytest.fixture(scope="module")
def scheduler():
    """A scheduler and two worker processes on loopback."""
    script = (
        "import distributed, sys\n"
        "with distributed.LocalCluster(n_workers=2, threads_per_worker=1, host='127.0.0.1',\n"
        "        dashboard_address=None,\n"
        "        scheduler_kwargs={'dashboard_address': '127.0.0.1:0'}) as c:\n"
        "    print(c.scheduler_address, flush=True)\n"
        "    sys.stdin.read()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, "-c", script], env=ENVIRONMENT, text=True, **pipes
    ) as cluster:
        yield cluster.stdout.readline().strip()


@pytest.mark.parametrize("line", LINES)
def test_jobs_give_the_same_output(caching, line):
    done = spawn(f"{line} --jobs 3", text=True)
    assert (done.returncode, done.stdout, done.stderr) == caching(line)


@pytest.mark.xdist_group("cluster")
@pytest.mark.parametrize("line", LINES)
def test_a_cluster_gives_the_same_output(caching, scheduler, line):
    assert scheduler.startswith("tcp://127.0.0.1:")
    done = spawn(f"{line} --scheduler {scheduler}", text=True)
    assert (done.returncode, done.stdout, done.stderr) == caching(line)


def test_an_error_in_a_worker_comes_after_the_rows_before_it():
    rows = api.sweep(api.rate, system=[api.System(2)], memory=[0, 1, 3, 2], jobs=2)
    assert [next(rows).rate, next(rows).rate] == [1.5, 0.5]
    with pytest.raises(api.ParameterError, match="from 0 to 2"):
        next(rows)


def test_no_scheduler_and_no_dask(caching, monkeypatch):
    monkeypatch.setattr(spread, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        line = f"rate -K 4 -M 1 --scheduler tcp://127.0.0.1:{closed.getsockname()[1]}"
        caching(line).check_error(1, "no Dask scheduler answers")
        monkeypatch.setitem(sys.modules, "distributed", None)
        caching(line).check_error(2, "pip install '.[cluster]'")
