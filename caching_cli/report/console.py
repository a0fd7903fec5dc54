"""What goes to stderr: errors, warnings and, on a terminal, progress."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, Any

from caching_cli.errors import CachingNote, CachingWarning
from caching_cli.progress import on_progress
from caching_cli.report.text import printable

if TYPE_CHECKING:
    from rich.progress import Progress, TaskID

SWEEPING = "sweeping"

_PATIENCE_SECONDS = 0.5  # work that ends sooner shows no bar, and loads no Rich
_REFRESH_SECONDS = 0.1


class _Bars:
    """A bar for the task at hand, and one for the sweep that it is part of."""

    def __init__(self) -> None:
        self._due = 0.0
        self._shown: Progress | None = None
        self._tasks: dict[str, TaskID] = {}

    def update(self, task: str, done: float, total: float | None) -> None:
        if time.monotonic() < self._due and (not self._shown or task in self._tasks):
            return
        self._due = time.monotonic() + _REFRESH_SECONDS
        shown = self._shown or self._start()
        if task not in self._tasks:
            for earlier in self._tasks.keys() - {SWEEPING}:
                shown.remove_task(self._tasks.pop(earlier))
            self._tasks[task] = shown.add_task(task, total=total)
        shown.update(self._tasks[task], completed=done, total=total)

    def hide(self) -> None:
        shown, self._shown, self._tasks = self._shown, None, {}
        if shown:
            shown.stop()
        self._due = time.monotonic() + _PATIENCE_SECONDS

    def _start(self) -> Progress:
        from rich import progress
        from rich.console import Console

        self._shown = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._shown.start()
        return self._shown


_BARS = _Bars()


def hide_progress() -> None:
    """Take the bars off the terminal, for other text. They come back if the work goes on."""
    _BARS.hide()


def say(label: str, message: object) -> None:
    """One line on stderr."""
    hide_progress()
    with suppress(OSError, AttributeError):
        sys.stderr.write(f"caching: {label}: {printable(str(message))}\n")


@contextmanager
def reporting(quiet: bool) -> Iterator[None]:
    """Show the warnings and the progress of the work inside, unless `quiet`."""

    def show(message: object, category: type[Warning], *_: Any, **__: Any) -> None:
        if issubclass(category, CachingWarning) and not quiet:
            say("note" if issubclass(category, CachingNote) else "warning", message)

    watched = not quiet and sys.stderr is not None and sys.stderr.isatty()
    hide_progress()
    with warnings.catch_warnings(), on_progress(_BARS.update if watched else None):
        warnings.showwarning = show
        warnings.simplefilter("default", CachingWarning)
        try:
            yield
        finally:
            hide_progress()
