"""The cache: one user's blocks, file after file and stripe after stripe."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from caching_cli.artifacts.container import (
    CHECKSUM_BYTES,
    Envelope,
    framed,
    pack_header,
    trailing,
    truncated,
)
from caching_cli.artifacts.contents import Contents
from caching_cli.artifacts.fields import to_base64
from caching_cli.artifacts.streams import Buffer, Reader, failing_to, read_at
from caching_cli.coding.engine.layout import Layout, length, runs
from caching_cli.errors import DataError


def frame_runs(layout: Layout, user: int) -> Iterator[tuple[int, int]]:
    """A file's frames in the cache of `user`, as runs of (count, length)."""
    for run in runs([layout]):
        yield len(run), length([part.held_by(1 << user) for part in layout.cut(run.start)])


def cached_bytes(layout: Layout, user: int) -> int:
    """The bytes that those frames take."""
    return sum(count * framed(size) for count, size in frame_runs(layout, user))


def pack_cache_header(contents: Contents, user: int, stripe_digests: Sequence[bytes]) -> bytes:
    """The header of a cache. Its length does not depend on the digests' values."""
    files = [dict(values) for values in contents.file_values]
    for file, digests in enumerate(stripe_digests):
        if contents.keeps_digests(user, file):
            files[file]["stripe_digests"] = to_base64(digests)
    values = {"user": user + 1, "users": contents.users, "scheme": contents.scheme, "files": files}
    return pack_header("cache", values)


@dataclass(frozen=True)
class Cache:
    """An open cache. `stripe_digests` has those of the files whose digests it keeps."""

    envelope: Envelope
    user: int
    contents: Contents
    stripe_digests: dict[int, bytes]
    first_frame: int

    @classmethod
    def open(cls, reader: Reader, magic: Buffer | None = None) -> Cache:
        """Read and check the header."""
        envelope = Envelope.open(reader, "cache", magic)
        contents = Contents.read(envelope.header)
        user = envelope.header.count("user", 1, contents.users) - 1
        digests = {
            file: contents.entries[file].check_digests(values.binary("stripe_digests"), reader.name)
            for file, values in enumerate(envelope.header.objects("files"))
            if contents.keeps_digests(user, file)
        }
        return cls(envelope, user, contents, digests, reader.position)

    @cached_property
    def starts(self) -> list[int]:
        """The offset of each file's first frame, and last the cache's length."""
        lengths = (cached_bytes(layout, self.user) for layout in self.contents.layouts)
        return list(accumulate(lengths, initial=self.first_frame))

    def check_length(self) -> None:
        """Refuse a cache that is too short or too long, or that cannot be read out of order."""
        reader, end = self.envelope.reader, self.starts[-1]
        if reader.status is None or not reader.is_regular:
            raise DataError(f"{reader.name} is not a regular file; save the cache to one first")
        if reader.status.st_size < end:
            raise truncated(reader.name, reader.status.st_size)
        if reader.status.st_size > end:
            raise trailing(reader.name, end)

    def read_frame(self, view: memoryview, offset: int) -> None:
        """Fill `view` with the frame at `offset`, checked; safe among threads."""
        if len(view):
            reader, stored = self.envelope.reader, memoryview(bytearray(CHECKSUM_BYTES))
            with failing_to(f"read {reader.name}"):
                count = read_at(reader.stream.fileno(), view, offset)
                count += read_at(reader.stream.fileno(), stored, offset + len(view))
            if count < framed(len(view)):
                raise truncated(reader.name, offset + count)
            self.envelope.check_frame(view, offset, bytes(stored))

    def frame_runs(self) -> Iterator[tuple[int, int]]:
        """All its frames, as runs of (count, length)."""
        for layout in self.contents.layouts:
            yield from frame_runs(layout, self.user)
