"""Finding the library's own files."""

from __future__ import annotations

import os
import re
import stat
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from caching_cli.artifacts.manifest import stays_inside
from caching_cli.artifacts.streams import Path, failing_to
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
