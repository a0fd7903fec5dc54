"""What the verbs return. Field names are the command line's output keys."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from caching_cli.theory.placement import Placement
from caching_cli.theory.system import System


@dataclass(frozen=True)
class Rate:
    """A rate or a lower bound, in units of the largest file.

    `method` is "exact", "upper-bound" (real deliveries may be shorter) or "relaxed" (a valid
    lower bound that Theorem 2 may exceed). `rate_exact` is None where the value came from a
    solver, from rounded popularities, or from powers with over a thousand digits. `scheme` is
    "converse" for a lower bound. `demand` is None for an expected rate.
    """

    system: System
    memory: Fraction
    scheme: str
    allocation: tuple[Fraction, ...]
    rate: float
    rate_exact: Fraction | None
    method: str
    demand: tuple[int, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class Optimum(Rate):
    """A scheme's best placement, with the converse beside its rate.

    `gap` is rate / converse - 1, and None where only the converse is 0.
    """

    placement: Placement
    converse: float
    converse_method: str
    gap: float | None


@dataclass(frozen=True)
class Placed:
    """A store that `place` has filled.

    `memory` and `cache_bytes` are those of the largest cache; `padding` is the share by which
    whole blocks make it larger than its budget.
    """

    store: str
    users: int
    files: int
    memory: Fraction
    scheme: str
    allocation: tuple[Fraction, ...]
    cache_bytes: int
    padding: float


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
class Simulation:
    """The outcome of placing, delivering and decoding real bytes.

    `rate` is the prediction for the demands that ran, weighted as `measured_rate` is; where
    `exhaustive` says that all ran, it is the expected rate. `converse` bounds the expected rate
    at this memory, and is None where Theorem 2 does not apply (caches of unequal size).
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
    converse: float | None
