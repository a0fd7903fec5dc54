"""The cache: one user's blocks, file after file and stripe after stripe."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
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
from caching_cli.coding.engine.layout import Layout
from caching_cli.errors import DataError


def user_of(name: str) -> int:
    """The user (from 0) that a name such as user-17.cache is for; -1 for any other name."""
    match = re.fullmatch(r"user-([0-9]{1,9})\.cache", name)
    return int(match[1]) - 1 if match else -1


def cached_bytes(layout: Layout, user: int) -> int:
    """The bytes that a file's frames take in the cache of `user`."""
    return sum(count * framed(size) for count, size in layout.frames(user))


def pack_cache_headers(contents: Contents, stripe_digests: Sequence[bytes]) -> Iterator[bytes]:
    """The header of each class's cache. Its length does not depend on the digests' values."""

    @cache
    def files(user: int) -> list[Mapping[str, object]]:
        return [
            {**values, "stripe_digests": to_base64(digests)}
            if contents.keeps_digests(user, file)
            else values
            for file, (values, digests) in enumerate(
                zip(contents.file_values, stripe_digests, strict=True)
            )
        ]

    for user in range(contents.classes):
        values = {
            "user": user + 1,
            **contents.values(),
            "files": files(contents.placement.peer(user)),
        }
        yield pack_header("cache", contents.version, values)


@dataclass(frozen=True)
class Cache:
    """An open cache. `stripe_digests` has those of the files whose digests it keeps.

    `user` is the first of the users whose cache it is.
    """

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
        user = envelope.header.count("user", 1, contents.classes) - 1
        digests = {
            file: contents.entries[file].check_digests(values.binary("stripe_digests"), reader.name)
            for file, values in enumerate(envelope.header.objects("files"))
            if contents.keeps_digests(user, file)
        }
        return cls(envelope, user, contents, digests, reader.position)

    @property
    def users(self) -> range:
        """All the users whose cache it is."""
        return range(self.user, self.contents.users, self.contents.classes)

    def named_user(self) -> int | None:
        """Its one user; or of several, the one that its name, or the name behind a link, says."""
        if len(self.users) == 1:
            return self.user
        name = self.envelope.reader.name
        named = (user_of(os.path.basename(path)) for path in (name, os.path.realpath(name)))
        return next((user for user in named if user in self.users), None)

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

    def read_frame(self, file: int, stripe: int, view: memoryview) -> None:
        """Fill `view` with its blocks of a stripe, checked; safe among threads."""
        if len(view):
            layout = self.contents.layouts[file]
            offset = self.starts[file] + layout.before(
                stripe, [*map(framed, layout.cached(self.user))]
            )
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
            yield from layout.frames(self.user)
