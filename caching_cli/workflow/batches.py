"""A sweep's calls in batches that run elsewhere, their results in order."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from caching_cli.errors import CachingError

Case = dict[str, Any]
Outcome = tuple[list[Any], CachingError | None, float]
"""A batch's results, the error that ended it early if one did, and the seconds that it took."""

_BATCH_SECONDS = 0.2
_MAX_BATCH = 1000


def in_batches(
    submit: Callable[[list[Case]], Callable[[], Outcome]], cases: Iterator[Case], ahead: int
) -> Iterator[Any]:
    """`submit` starts a batch and returns a function that waits for it; `ahead` run at once.

    Batches start at one case, and grow to what takes a fraction of a second.
    """
    waiting: deque[Callable[[], Outcome]] = deque()
    size = 1
    while True:
        while len(waiting) < ahead and (batch := list(islice(cases, size))):
            waiting.append(submit(batch))
        if not waiting:
            return
        results, error, seconds = waiting.popleft()()
        yield from results
        if error:
            raise error
        fitting = int(len(results) * _BATCH_SECONDS / max(seconds, 1e-6))
        size = max(1, min(fitting, 2 * size, _MAX_BATCH))


def run_batch(verb: Callable[..., Any], batch: list[Case]) -> Outcome:
    """What a worker does with a batch."""
    start, results = time.perf_counter(), []
    for case in batch:
        try:
            results.append(verb(**case))
        except CachingError as error:
            return results, error, 0.0
    return results, None, time.perf_counter() - start
