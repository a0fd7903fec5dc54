"""The store: a folder with a manifest and the caches, replaced all at once.

New files are written without names and gathered in a hidden folder. Renaming that folder is the
moment of change: before it the earlier store is untouched, and after it whoever next opens the
store finishes moving the files in.
"""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from caching_cli.artifacts.access import Access
from caching_cli.artifacts.container import MAGIC
from caching_cli.artifacts.manifest import FORMAT
from caching_cli.artifacts.output import PendingFile, check_not_an_input
from caching_cli.artifacts.streams import Path, failing_to
from caching_cli.errors import CachingNote, CachingWarning, DataError, ParameterError

MANIFEST = "manifest.json"

_STAGED, _READY = ".caching-staged", ".caching-ready"
_HELD_OPEN = 64
_CACHE = re.compile(r"user-([1-9][0-9]*)\.cache")


def cache_name(user: int) -> str:
    """The file name of the cache of `user` (from 0)."""
    return f"user-{user + 1}.cache"


def finish_change(folder: str) -> None:
    """Complete the replacement of a store, if a `place` was killed in the middle of it."""
    if _is_folder(os.path.join(folder, _READY)):
        with failing_to(f"finish replacing the store {folder}"), _locked(folder, wait=True):
            _settle(folder)


def find_manifest(store: Path) -> str:
    """The manifest of a store, which is given as its folder or as the manifest itself."""
    path = os.fspath(store)
    folder = path if os.path.isdir(path) else os.path.dirname(path) or "."
    finish_change(folder)
    manifest = os.path.join(path, MANIFEST) if folder == path else path
    if not os.path.exists(manifest):
        raise DataError(f"there is no store at {path}: {manifest} is missing; run place first")
    return manifest


@contextmanager
def new_store(
    store: Path, users: int, classes: int, force: bool, inputs: Iterable[str]
) -> Iterator[tuple[PendingFile, list[PendingFile]]]:
    """The manifest and a cache for each class. They take their places if the block ends well.

    Users take the classes in turn, and those of one class share their cache's bytes.
    """
    folder, names = os.fspath(store), [MANIFEST, *map(cache_name, range(users))]
    if folder in ("", "-"):
        raise ParameterError("a store is a folder, not a stream; give it a name")
    with failing_to(f"write the store {folder}"), ExitStack() as stack:
        made = _make_folders(folder)
        stack.enter_context(_locked(folder, wait=False))
        stack.callback(_remove_if_empty, made)
        _settle(folder)
        _check_replaceable(folder, names, force, list(inputs))
        _allow_open_files(classes)
        files = [stack.enter_context(PendingFile(folder)) for _ in range(1 + classes)]
        accesses = _earlier_accesses(folder, names)
        for file, access in zip(files, accesses, strict=False):
            if access:
                access.give(file.stream.fileno(), f"the store {folder}")
        yield files[0], files[1:]
        staged = os.path.join(folder, _STAGED)
        stack.callback(_settle, folder)
        os.mkdir(staged)
        paths = [os.path.join(staged, name) for name in names]
        for file, path in zip(files, paths, strict=False):
            file.publish(path)
        _share(folder, paths[1:], accesses[1:], classes)
        os.rename(staged, os.path.join(folder, _READY))
        _settle(folder)


def _allow_open_files(count: int) -> None:
    """Every cache is open while it is filled, and the usual limit of 1,024 may be too few."""
    with suppress(ImportError, OSError, ValueError):
        import resource

        allowed, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= allowed < (wanted := count + 2 * _HELD_OPEN):
            resource.setrlimit(resource.RLIMIT_NOFILE, (min(wanted, most % 2**64), most))


def _earlier_accesses(folder: str, names: list[str]) -> list[Access | None]:
    """For each file, that of the one it replaces. A new user's is that of the user before."""
    present, access, accesses = set(os.listdir(folder)), None, []
    for name in names:
        if name in present:
            access = Access.of(os.path.join(folder, name))
        accesses.append(access)
    return accesses


def _share(folder: str, paths: list[str], accesses: list[Access | None], classes: int) -> None:
    """Give each later user its class's cache: a hard link, or failing that a copy."""
    # The links to one file have one owner and one mode.
    linkable = {(user, accesses[user]): paths[user] for user in range(classes)}
    for user in range(classes, len(paths)):
        kind = user % classes, accesses[user]
        with suppress(KeyError, OSError):  # a file system may have no links, or no more of them
            os.link(linkable[kind], paths[user])
            continue
        import shutil

        with PendingFile(folder) as copy, open(paths[user % classes], "rb") as cache:
            if access := accesses[user]:
                access.give(copy.stream.fileno(), f"the store {folder}")
            with open(copy.stream.fileno(), "wb", closefd=False) as buffered:
                shutil.copyfileobj(cache, buffered)
            copy.publish(paths[user])
        linkable[kind] = paths[user]


def _make_folders(folder: str) -> list[str]:
    """Make `folder`; return it and those above it that were missing, deepest first."""
    missing, path = [], os.path.abspath(folder)
    while not os.path.lexists(path):
        missing.append(path)
        path = os.path.dirname(path)
    if not missing and not os.path.isdir(folder):
        raise DataError(f"cannot write the store {folder}: it is a file; name a folder")
    os.makedirs(folder, exist_ok=True)
    return missing


def _remove_if_empty(folders: list[str]) -> None:
    for folder in folders:
        with suppress(OSError):
            os.rmdir(folder)


@contextmanager
def _locked(folder: str, wait: bool) -> Iterator[None]:
    with ExitStack() as stack:
        try:
            import fcntl

            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                busy = f"another place is writing {folder}"
                if not wait:
                    raise DataError(f"{busy}; wait until it ends") from None
                warnings.warn(f"{busy}; waiting for it", CachingNote, stacklevel=1)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        except (ImportError, OSError) as error:  # Windows, and some network file systems
            cause = getattr(error, "strerror", "this system has no such locks")
            warnings.warn(
                f"cannot lock {folder} ({cause}); run only one place on it at a time",
                CachingWarning,
                stacklevel=1,
            )
        yield


def _check_replaceable(folder: str, names: list[str], force: bool, inputs: list[str]) -> None:
    sources = {each.st_ino: each for each in map(os.stat, inputs)}
    for name in sorted(os.listdir(folder)):
        path = os.path.join(folder, name)
        if name in names or (_CACHE.fullmatch(name) and _is_ours(path)):
            if os.path.exists(path):
                status = os.stat(path)
                check_not_an_input(status, path, [sources.get(status.st_ino)])
            if not _is_ours(path):
                raise ParameterError(
                    f"{path} is in the way and was not written by caching; move it, or choose "
                    "another folder"
                )
            if not force:
                raise ParameterError(f"{folder} holds a store already; use --force to replace it")


def _is_ours(path: str) -> bool:
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as file:
        start = file.read(64)
    if os.path.basename(path) == MANIFEST:
        return f'"{FORMAT}"'.encode() in start
    return start.startswith(MAGIC["cache"])


def _settle(folder: str) -> None:
    """Drop a store that was never complete, and move in one that was. Safe to stop and repeat."""
    staged, ready = os.path.join(folder, _STAGED), os.path.join(folder, _READY)
    if _is_folder(staged):
        for name in _store_files(staged):
            os.unlink(os.path.join(staged, name))
        os.rmdir(staged)
    if not _is_folder(ready):
        return
    # Caches move in rising order, so while any is waiting, the last one tells the user count.
    caches, names = _caches(ready), _store_files(ready)
    surplus = [name for user, name in _caches(folder) if caches and user > caches[-1][0]]
    with ExitStack() as earlier:
        for count, path in enumerate(os.path.join(folder, name) for name in surplus + names):
            if _is_ours(path):
                # Held open, a large file's blocks are freed after the change and not during it.
                # Windows cannot remove an open file.
                if count < _HELD_OPEN and os.name == "posix":
                    earlier.enter_context(open(path, "rb"))
                os.unlink(path)
        for name in names:
            if os.path.lexists(os.path.join(folder, name)):
                raise DataError(f"{os.path.join(folder, name)} is in the way of the store; move it")
            os.rename(os.path.join(ready, name), os.path.join(folder, name))
        os.rmdir(ready)


def _is_folder(path: str) -> bool:
    """A link does not count: it could lead to files that are not ours."""
    return os.path.isdir(path) and not os.path.islink(path)


def _store_files(folder: str) -> list[str]:
    has_manifest = os.path.exists(os.path.join(folder, MANIFEST))
    return [name for _, name in _caches(folder)] + [MANIFEST] * has_manifest


def _caches(folder: str) -> list[tuple[int, str]]:
    matches = map(_CACHE.fullmatch, os.listdir(folder))
    return sorted((int(match[1]), match[0]) for match in matches if match)
