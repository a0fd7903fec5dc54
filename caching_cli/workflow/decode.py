"""The verb decode: one user's file, from its cache and the message alone."""

import hashlib
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from caching_cli.artifacts.cache import Cache
from caching_cli.artifacts.container import Envelope, framed
from caching_cli.artifacts.contents import DIGEST_BYTES
from caching_cli.artifacts.message import MessageHeader
from caching_cli.artifacts.output import Write, open_output
from caching_cli.artifacts.store import finish_change
from caching_cli.artifacts.streams import Path, Reader, Stream
from caching_cli.coding.engine.code import Coder
from caching_cli.coding.engine.layout import runs
from caching_cli.coding.engine.program import Workspace
from caching_cli.coding.engine.tables import Tables
from caching_cli.errors import DataError
from caching_cli.progress import report_progress
from caching_cli.workflow.demands import file_number
from caching_cli.workflow.pipeline import in_order, workspaces


@dataclass(frozen=True)
class Decoded:
    """A file that `decode` has written and checked."""

    user: int
    file: int
    name: str
    bytes: int


def decode(
    cache: Path,
    message: Path | Stream,
    output: Path | Stream,
    *,
    expect: int | str | None = None,
    force: bool = False,
) -> Decoded:
    """Write the file that the message's demand names for the owner of `cache`.

    Each stripe is checked against the cache's SHA-256 digests before it is written. The demand
    itself is the server's word: `expect` (a file's number or name) refuses any other file.
    """
    finish_change(os.path.dirname(cache) or ".")
    with Reader.open(cache) as cache_reader:
        opened = Cache.open(cache_reader)
        opened.check_length()
        entries = opened.contents.entries
        wanted = None if expect is None else file_number(expect, [entry.name for entry in entries])
        with (
            Reader.open(message) as reader,
            open_output(output, force, [cache_reader.status, reader.status]) as write,
        ):
            receiver = _Receiver(opened, Envelope.open(reader, "message"))
            number, entry = receiver.file + 1, entries[receiver.file]
            if wanted not in (None, number):
                raise DataError(
                    f"{reader.name} gives user {opened.user + 1} file {number} ({entry.name}), "
                    f"not file {wanted}; deliver with that user's demand"
                )
            receiver.receive(write)
    return Decoded(opened.user + 1, number, entry.name, entry.size)


class _Receiver:
    """Reads, decodes, checks and writes the stripes."""

    def __init__(self, cache: Cache, message: Envelope) -> None:
        self._cache, self._message = cache, message
        self._header = header = MessageHeader.read(message.header)
        self._code = header.code_on(cache.contents, message.header, cache.envelope.reader.name)
        self.file = file = header.delivery.demand[cache.user]
        self._entry, self._own = cache.contents.entries[file], header.delivery.files.index(file)
        self._digests = cache.stripe_digests.get(file) or self._entry.check_digests(
            header.stripe_digests.get(file, b""), message.reader.name
        )
        self._offsets = [cache.starts[file] for file in header.delivery.files]

    def receive(self, write: Write) -> None:
        contents, delivery = self._cache.contents, self._header.delivery
        layouts = [contents.layouts[file] for file in delivery.files]
        if [len(run) for run in runs(layouts)] != [count for count, _ in self._header.frames]:
            raise self._message.header.wrong("frames")
        code, tables, done = self._code, Tables(), 0
        for run, (_, length) in zip(runs(layouts), self._header.frames, strict=True):
            cuts = [layout.cut(run.start) for layout in layouts]
            coder = code.decoder(tables, cuts, 1 << self._cache.user)
            if coder.message_bytes != length:
                raise self._message.header.wrong("frames")
            spaces = workspaces(coder.program, len(run), code.threaded)
            with in_order(run, spaces, partial(self._prepare, coder)) as stripes:
                for data in stripes:
                    write(data)
                    done += len(data)
                    report_progress("decoding", done, self._entry.size)
        self._message.check_end()

    def _prepare(self, coder: Coder, stripe: int, space: Workspace) -> Callable[[], memoryview]:
        frame, offsets = self._message.read_frame(space.message), self._offsets
        self._offsets = [
            offset + framed(rows.nbytes) for offset, rows in zip(offsets, coder.cached, strict=True)
        ]
        return partial(self._decode, coder, space, stripe, frame, offsets)

    def _decode(
        self,
        coder: Coder,
        space: Workspace,
        stripe: int,
        frame: tuple[int, bytes],
        offsets: Sequence[int],
    ) -> memoryview:
        self._message.check_frame(space.message, *frame)
        for rows, offset in zip(coder.cached, offsets, strict=True):
            self._cache.read_frame(space.view(rows), offset)
        if (
            stripe >= self._entry.stripes
        ):  # a small file has ended, and the message goes on for others
            return memoryview(b"")
        space.run()
        data = space.view(coder.files[self._own])[
            : self._cache.contents.layouts[self.file].span(stripe)[1]
        ]
        if not self._digests.startswith(hashlib.sha256(data).digest(), stripe * DIGEST_BYTES):
            raise DataError(
                f"stripe {stripe + 1} of {self._entry.name} fails its SHA-256 digest: "
                f"{self._message.reader.name} or the cache was altered; get fresh copies"
            )
        return data
