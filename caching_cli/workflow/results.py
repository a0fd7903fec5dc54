"""What the verbs on real files return. Field names are the command line's output keys."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from caching_cli.theory.numbers import Value


@dataclass(frozen=True)
class Placed:
    """A store that `place` has filled.

    `cache_bytes` is the length of the largest cache file, and `padding` the share by which whole
    blocks take the caches over their budget. Where caches differ, `memory` is their mean.
    """

    store: str
    users: int
    files: int
    memory: Fraction
    scheme: str
    allocation: tuple[Fraction, ...]
    cache_bytes: int
    padding: float
    names: tuple[str, ...]


@dataclass(frozen=True)
class Delivered:
    """A message that `deliver` has written. `measured_rate` counts its every byte."""

    demand: tuple[int, ...]
    scheme: str
    code: str
    rate: float
    measured_rate: float | None
    bytes: int


@dataclass(frozen=True)
class Decoded:
    """A file that `decode` has written and checked."""

    user: int
    file: int
    name: str
    bytes: int


@dataclass(frozen=True)
class Line:
    """One line of a delivery's breakdown: `count` pieces that make `size`, in largest files."""

    item: str
    count: int
    size: Value
    detail: str = ""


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


@dataclass(frozen=True)
class Simulation:
    """The outcome of placing, delivering and decoding real bytes.

    `rate` is the prediction for the demands that ran, weighted as `measured_rate` is; where
    `exhaustive` says that all ran, that is the expected rate. `converse` bounds the expected
    rate at this memory. `generated` says that the files were made up.
    """

    users: int
    files: int
    memory: Fraction
    scheme: str
    allocation: tuple[Fraction, ...]
    demands: int
    exhaustive: bool
    decodes: int
    failures: int
    rate: float
    measured_rate: float | None
    expected_rate: float
    converse: float
    generated: bool
