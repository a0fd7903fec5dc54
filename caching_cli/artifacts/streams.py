"""Reading and writing whole buffers, with failures turned into errors that name the file."""

from __future__ import annotations

import errno
import os
import select
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedIOBase, RawIOBase
from typing import BinaryIO

from caching_cli.errors import DataError, ParameterError

Path = str | os.PathLike[str]
Stream = BinaryIO | RawIOBase | BufferedIOBase
Buffer = bytes | bytearray | memoryview

_PIPE_BYTES = 1 << 20
_MENDS = {
    errno.ENOSPC: "; free some space or write elsewhere",
    errno.EDQUOT: "; free some space or write elsewhere",
    errno.EACCES: "; check its permissions",
    errno.ENOENT: "; check the path",
}


@contextmanager
def failing_to(action: str) -> Iterator[None]:
    """Report a failed system call as "cannot `action`". A closed pipe is no failure of ours."""
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        mend = _MENDS.get(error.errno or 0, "")
        raise DataError(f"cannot {action}: {error.strerror or error}{mend}") from None


def status_of(stream: Stream) -> os.stat_result | None:
    """The status of the file behind a stream, if there is one."""
    try:
        return os.fstat(stream.fileno())
    except (OSError, AttributeError):
        return None


def widen_pipe(stream: Stream) -> None:
    """Let a pipe hold more, where it can, so that its two ends wait less for each other."""
    with suppress(OSError, AttributeError, ImportError):
        import fcntl

        fcntl.fcntl(stream.fileno(), fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def write_all(stream: Stream, data: Buffer) -> None:
    """Write all of `data`, however little a raw stream takes at a time."""
    view = memoryview(data)
    while len(view):
        written = stream.write(view)
        if written is None:  # someone else made the pipe non-blocking
            select.select([], [stream], [])
        else:
            view = view[written:]


def read_at(descriptor: int, view: memoryview, offset: int) -> int:
    """Fill `view` from `offset` on, or as far as the file goes; safe among threads."""
    done = 0
    while done < len(view) and (count := os.preadv(descriptor, [view[done:]], offset + done)):
        done += count
    return done


class Reader:
    """A file or a pipe, read once from the start."""

    def __init__(self, stream: Stream, name: str) -> None:
        self.stream, self.name, self.position = stream, name, 0
        self.status = status_of(stream)

    @classmethod
    @contextmanager
    def open(cls, source: Path | Stream) -> Iterator[Reader]:
        """Read a path, or a stream that stays open."""
        if isinstance(source, str | os.PathLike):
            name = os.fspath(source)
            with failing_to(f"read {name}"):
                stream = open(source, "rb", buffering=0)  # noqa: SIM115
            with stream:
                widen_pipe(stream)
                yield cls(stream, name)
        elif not hasattr(source, "readinto"):
            raise ParameterError(f"give a path or a binary stream, not a {type(source).__name__}")
        else:
            widen_pipe(source)
            label = getattr(source, "name", None)
            yield cls(source, label if isinstance(label, str) else "the input")

    @property
    def is_regular(self) -> bool:
        """Whether this is an ordinary file."""
        return self.status is not None and stat.S_ISREG(self.status.st_mode)

    def read_into(self, view: memoryview) -> int:
        """Fill `view`, or as much of it as there is left to read."""
        done = 0
        with failing_to(f"read {self.name}"):
            while done < len(view):
                count = self.stream.readinto(view[done:])  # type: ignore[union-attr]
                if count is None:
                    select.select([self.stream], [], [])
                elif count:
                    done += count
                else:
                    break
        self.position += done
        return done

    def read(self, most: int) -> bytearray:
        """Up to `most` bytes. Memory grows with what arrives, not with what was asked for."""
        data = bytearray()
        while len(data) < most:
            chunk = memoryview(bytearray(min(most - len(data), _PIPE_BYTES)))
            count = self.read_into(chunk)
            data += chunk[:count]
            if count < len(chunk):
                break
        return data
