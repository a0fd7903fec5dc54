"""The library's own files: finding them, and reading them while they must not change."""

from __future__ import annotations

import os
import re
import stat
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from caching_cli.artifacts.manifest import stays_inside
from caching_cli.artifacts.streams import Path, failing_to, read_at
from caching_cli.errors import DataError, ParameterError
from caching_cli.limits import check_files


@dataclass(frozen=True)
class Source:
    """A file of the library. `name` is its place in a library folder."""

    name: str
    path: str
    size: int


Files = Path | Iterable[Path | Source]


def find_sources(files: Files, skip: Path | None = None) -> list[Source]:
    """The given files, with those in a given folder in name order; not hidden ones or `skip`."""
    sources: list[Source] = []
    for item in [files] if isinstance(files, str | os.PathLike) else files:
        if isinstance(item, Source):
            sources.append(item)
        elif os.path.isdir(item):
            sources += named_sources(item, _names_under(os.fspath(item), skip))
        else:
            sources.append(_source(os.path.basename(item), os.fspath(item)))
    if not sources:
        raise ParameterError("there are no files to place; name some, or a folder that has some")
    check_files(len(sources))
    return sources


def named_sources(folder: Path, names: Sequence[str]) -> list[Source]:
    """The files with these names, or paths, in `folder`."""
    check_files(len(names))
    return [
        _source(name if stays_inside(name) else os.path.basename(name), os.path.join(folder, name))
        for name in names
    ]


def rows_by_name(names: Sequence[str], sources: Sequence[Source]) -> list[int | None]:
    """For each source, which of `names` is its name, or failing that alone ends as it does."""
    rows = {name: row for row, name in enumerate(names)}
    bases = Counter(map(os.path.basename, names))
    by_base = {os.path.basename(name): row for name, row in rows.items()}
    by_base = {base: row for base, row in by_base.items() if bases[base] == 1}
    return [rows.get(s.name, by_base.get(os.path.basename(s.name))) for s in sources]


def _names_under(folder: str, skip: Path | None) -> list[str]:
    def fail(error: OSError) -> None:
        raise error

    left_out = skip and os.path.realpath(skip)
    names: list[str] = []
    if os.path.realpath(folder) == left_out:
        raise ParameterError(f"{folder} is both the library and the store; write elsewhere")
    with failing_to(f"list {folder}"):
        for root, folders, files in os.walk(folder, onerror=fail):
            folders[:] = [
                name
                for name in folders
                if not name.startswith(".")
                and os.path.realpath(os.path.join(root, name)) != left_out
            ]
            paths = (os.path.join(root, name) for name in files if not name.startswith("."))
            names += (os.path.relpath(path, folder) for path in paths)
    return sorted(names, key=_natural)


def _natural(name: str) -> tuple[str, str]:
    """A sort key that puts ep2 before ep10."""
    return re.sub("[0-9]+", lambda digits: digits[0].zfill(40), name), name


def _source(name: str, path: str) -> Source:
    if "\0" in path:
        raise DataError(f"cannot read {path!r}: no file can have that name")
    with failing_to(f"read {path}"):
        status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise DataError(f"{path} is not a regular file; deliver must be able to read it again")
    return Source(name, os.path.abspath(path), status.st_size)


class OpenSource:
    """A source that must have `size` bytes, and keep them. `mend` ends its errors."""

    def __init__(self, path: str, size: int, mend: str) -> None:
        self.path, self._mend = path, mend
        with failing_to(f"read {path}"):
            # Without O_NONBLOCK, a FIFO in the file's place would hang here.
            self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
            self._before = os.fstat(self._descriptor)
        if not stat.S_ISREG(self._before.st_mode) or self._before.st_size != size:
            self.close()
            raise self.changed()

    def close(self) -> None:
        """Close the file."""
        os.close(self._descriptor)

    def changed(self) -> DataError:
        """The error for a file that is not as it was."""
        return DataError(f"{self.path} has changed {self._mend}")

    def read(self, stripe: memoryview, start: int, length: int) -> memoryview:
        """Put `length` bytes from `start` into `stripe`, pad it with zeros, and return them."""
        with failing_to(f"read {self.path}"):
            if read_at(self._descriptor, stripe[:length], start) < length:
                raise self.changed()
        stripe[length:] = bytes(len(stripe) - length)
        return stripe[:length]

    def check_unchanged(self) -> None:
        """Refuse a file that was written to since it was opened."""
        before, now = self._before, os.fstat(self._descriptor)
        if (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise self.changed()
