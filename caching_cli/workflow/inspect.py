"""The verb inspect: verify an artifact and say what it is."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from caching_cli.artifacts.cache import Cache
from caching_cli.artifacts.container import MAGIC_BYTES, Envelope, kind_of
from caching_cli.artifacts.contents import Contents
from caching_cli.artifacts.manifest import Manifest
from caching_cli.artifacts.message import MessageHeader
from caching_cli.artifacts.store import MANIFEST, find_manifest
from caching_cli.artifacts.streams import Path, Reader, Stream
from caching_cli.errors import DataError, LimitError
from caching_cli.limits import MAX_SWEEP_ROWS
from caching_cli.model.subfiles import chains, subfile_count
from caching_cli.model.system import System
from caching_cli.progress import report_progress


@dataclass(frozen=True)
class Inspection:
    """An artifact that `inspect` has read to its end and found sound.

    `user` belongs to a cache; `demand`, `code` and the rates to a message; `memory`,
    `allocation` and `names` to all but a message. `store` is equal in artifacts that go together.
    """

    kind: str
    format_version: int
    users: int
    files: int
    bytes: int
    scheme: str
    store: str
    user: int | None = None
    memory: Fraction | None = None
    allocation: tuple[Fraction, ...] | None = None
    names: tuple[str, ...] | None = None
    demand: tuple[int, ...] | None = None
    code: str | None = None
    rate: float | None = None
    rate_exact: Fraction | None = None
    measured_rate: float | None = None


@dataclass(frozen=True)
class Subfile:
    """W[file, sets...] of Algorithm 1, which is `size` of its file.

    It is piece `piece` of the `pieces` equal ones that memory-sharing point `point` has in the
    block that the users in `block` cache.
    """

    file: int
    sets: tuple[tuple[int, ...], ...]
    point: int
    size: Fraction
    block: tuple[int, ...]
    piece: int
    pieces: int


def inspect(artifact: Path | Stream) -> Inspection:
    """Read a manifest (or its store), cache or message to the end, checking every checksum."""
    if isinstance(artifact, str | os.PathLike) and (
        os.path.isdir(artifact) or os.path.basename(artifact) == MANIFEST
    ):
        artifact = find_manifest(artifact)
    with Reader.open(artifact) as reader:
        magic = reader.read(MAGIC_BYTES)
        kind = kind_of(magic)
        if kind == "manifest":
            manifest = Manifest.read(reader, magic)
            return _describe(kind, manifest.version, reader.position, manifest.contents)
        if kind == "cache":
            cache = Cache.open(reader, magic)
            _check_frames(cache.envelope, cache.frame_runs(), cache.starts[-1])
            found = _describe(kind, cache.envelope.version, reader.position, cache.contents)
            return replace(found, user=cache.user + 1)
        if kind is None:
            raise DataError(
                f"{reader.name} is not a manifest, cache or message, or is damaged or truncated: "
                "its magic number is wrong"
            )
        envelope = Envelope.open(reader, kind, magic)
        header = MessageHeader.read(envelope.header)
        _check_frames(envelope, header.frames, reader.position + header.body_bytes)
    delivery = header.delivery
    return Inspection(
        kind=kind,
        format_version=envelope.version,
        users=len(delivery.demand),
        files=header.files,
        bytes=reader.position,
        scheme=header.scheme,
        store=header.store_id,
        demand=tuple(file + 1 for file in delivery.demand),
        code=delivery.code,
        rate=float(delivery.rate),
        rate_exact=delivery.rate if isinstance(delivery.rate, Fraction) else None,
        measured_rate=reader.position / header.unit if header.unit else None,
    )


def _check_frames(envelope: Envelope, runs: Iterable[tuple[int, int]], total: int) -> None:
    for count, length in runs:
        for _ in range(count if length else 0):
            envelope.skip_frame(length)
            report_progress("checking", envelope.reader.position, total)
    envelope.check_end()


def _describe(kind: str, version: int, length: int, contents: Contents) -> Inspection:
    sizes = [entry.size for entry in contents.entries]
    allocation = contents.placement.allocation
    return Inspection(
        kind=kind,
        format_version=version,
        users=contents.users,
        files=len(sizes),
        bytes=length,
        scheme=contents.scheme,
        store=contents.store_id,
        memory=System(contents.users, [1] * len(sizes), sizes).memory_of(allocation),
        allocation=allocation,
        names=tuple(entry.name for entry in contents.entries),
    )


def subfiles(cache: Path | Stream) -> Iterator[Subfile]:
    """Verify a cache, and list what it holds in the notation of Algorithm 1.

    A subfile has a set for each file, or, where users differ, for each level in use.
    """
    with Reader.open(cache) as reader:
        opened = Cache.open(reader)
        _check_frames(opened.envelope, opened.frame_runs(), opened.starts[-1])
    placement = opened.contents.placement
    points = placement.points()
    count = placement.files * sum(subfile_count(placement.users, levels) for _, levels in points)
    if count > MAX_SWEEP_ROWS:
        raise LimitError(
            f"these files have {count:,} subfiles, past the {MAX_SWEEP_ROWS:,} that can be listed; "
            "use fewer users"
        )
    return (
        subfile
        for point, (share, levels) in enumerate(points, 1)
        for file in range(placement.files)
        for subfile in _held(opened, file, point, share, levels)
    )


def _held(
    cache: Cache, file: int, point: int, share: Fraction, levels: tuple[int, ...]
) -> Iterator[Subfile]:
    own, seen = cache.contents.placement.point_levels(file, levels), Counter[int]()
    labels = list(chains(len(own), levels))
    blocks = [sum(chain[level] & 1 << user for user, level in enumerate(own)) for chain in labels]
    pieces, size = Counter(blocks), share / len(labels)
    for chain, block in zip(labels, blocks, strict=True):
        seen[block] += 1
        if block >> cache.user & 1:
            sets = tuple(_members(chain[level]) for level in levels)
            yield Subfile(file + 1, sets, point, size, _members(block), seen[block], pieces[block])


def _members(users: int) -> tuple[int, ...]:
    return tuple(user + 1 for user in range(users.bit_length()) if users >> user & 1)
