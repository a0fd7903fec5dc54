"""Stripes on a few threads, in order. Reading, hashing and numpy all release the interpreter."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from itertools import cycle
from typing import TypeVar

from caching_cli.coding.engine.program import Program, Workspace

Space = TypeVar("Space")
Item = TypeVar("Item")
Result = TypeVar("Result")

_MEMORY_BYTES = 160 << 20
_MAX_THREADS = 4


def lanes_for(space_bytes: int, stripes: int) -> int:
    """How many stripes to have under way at once."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    wanted = min(cores or 1, _MAX_THREADS) + 2  # so that a core has work while a thread waits
    return max(1, min(wanted, stripes, _MEMORY_BYTES // max(space_bytes, 1)))


def workspaces(program: Program, stripes: int, threaded: bool) -> list[Workspace]:
    """A workspace for each stripe that is under way at once."""
    lanes = lanes_for(sum(program.sizes), stripes) if threaded else 1
    return [Workspace(program) for _ in range(lanes)]


@contextmanager
def in_order(
    items: Iterable[Item],
    spaces: list[Space],
    prepare: Callable[[Item, Space], Callable[[], Result]],
) -> Iterator[Iterator[Result]]:
    """For each item, the result of the work that `prepare` returns for it, in one of `spaces`.

    A space is used again once the caller asks for the next result. `prepare` runs on the calling
    thread, as the caller's own loop does: only those two may wait on a pipe, so that Ctrl-C
    always finds the other threads about to finish.
    """
    tasks = (prepare(item, space) for item, space in zip(items, cycle(spaces)))
    if len(spaces) == 1:
        yield (task() for task in tasks)
        return

    def results() -> Iterator[Result]:
        waiting: deque[Future[Result]] = deque()
        for task in tasks:
            waiting.append(threads.submit(task))
            if len(waiting) == len(spaces):
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()

    with ThreadPoolExecutor(len(spaces) - 1) as threads:
        yield results()
