"""A sweep's calls on other processes or machines, their results in order."""

import logging
import multiprocessing
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from caching_cli.errors import CachingError, CachingWarning, DataError, ParameterError

Result = TypeVar("Result")
Case = dict[str, Any]

_BATCH_SECONDS = 0.2
_MAX_BATCH = 1000
_CONNECT_SECONDS = 10


def on_processes(
    verb: Callable[..., Result], cases: Iterator[Case], jobs: int
) -> Generator[Result, None, None]:
    """Run the cases on `jobs` processes of this machine."""
    others = set(multiprocessing.active_children())
    # A forked child would inherit the solver's threads in whatever state they were in.
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("spawn"), _follow_parent)

    def submit(batch: list[Case]) -> Any:
        # A worker inherits the mask, so Ctrl-C reaches only this process, which ends the others.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            return pool.submit(_run, verb, batch)
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)

    try:
        yield from _in_batches(submit, cases, 2 * jobs)
    except BrokenExecutor:
        raise DataError("a worker process died, perhaps out of memory; use fewer jobs") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown()


def on_cluster(
    verb: Callable[..., Result], cases: Iterator[Case], address: str
) -> Generator[Result, None, None]:
    """Run the cases on the workers of the Dask scheduler at `address`."""
    try:
        import distributed
    except ImportError:
        raise ParameterError(
            "a scheduler needs Dask; in the project's folder, run: pip install '.[cluster]'"
        ) from None
    dask: Any = distributed
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = dask.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise DataError(f"no Dask scheduler answers at {address}; check the address") from None
    with client:
        if not (threads := sum(client.nthreads().values())):
            warnings.warn(f"waiting for workers to join {address}", CachingWarning, stacklevel=2)
        submit = partial(client.submit, partial(_run, verb), pure=False)
        try:
            yield from _in_batches(submit, cases, 2 * max(threads, 4))
        except (OSError, CancelledError, ImportError, dask.KilledWorker) as error:
            raise DataError(
                f"the cluster at {address} failed ({type(error).__name__}); check that it is up "
                "and that its workers have this release of caching"
            ) from None


def _in_batches(
    submit: Callable[[list[Case]], Any], cases: Iterator[Case], ahead: int
) -> Iterator[Any]:
    """Batches start at one case, and grow to what takes a fraction of a second."""
    waiting: deque[Any] = deque()
    size = 1
    while True:
        while len(waiting) < ahead and (batch := list(islice(cases, size))):
            waiting.append(submit(batch))
        if not waiting:
            return
        results, error, seconds = waiting.popleft().result()
        yield from results
        if error:
            raise error
        fitting = int(len(results) * _BATCH_SECONDS / max(seconds, 1e-6))
        size = max(1, min(fitting, 2 * size, _MAX_BATCH))


def _run(
    verb: Callable[..., Result], batch: list[Case]
) -> tuple[list[Result], CachingError | None, float]:
    start, results = time.perf_counter(), []
    for case in batch:
        try:
            results.append(verb(**case))
        except CachingError as error:
            return results, error, 0.0
    return results, None, time.perf_counter() - start


def _follow_parent() -> None:
    """End this worker when the sweep's process does, however that comes about."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()
