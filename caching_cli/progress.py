"""How long work tells whoever is listening how far it has come."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def on_progress(listener: Listener | None) -> Iterator[None]:
    """Call `listener(task, done, total)` during the work inside; `total` is None if unknown.

    >>> with on_progress(print):
    ...     report_progress("placing", 1, 4)
    placing 1 4
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report_progress(task: str, done: float, total: float | None = None) -> None:
    """Tell the listener, if there is one. Call it from the thread that started the work."""
    listener = _listener.get()
    if listener is not None:
        listener(task, done, total)
