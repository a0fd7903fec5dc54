"""The texts of -p, -M, -t and --sizes, read into the model."""

import math
import warnings
from collections.abc import Sequence
from fractions import Fraction

from caching_cli.errors import CachingWarning, ParameterError
from caching_cli.inputs.ranges import Lazy, mapped, parse_range, parse_share
from caching_cli.inputs.sizes import parse_bytes
from caching_cli.model.numbers import exact, spell
from caching_cli.model.system import Popularity, System


def files_in_popularity(text: str) -> int | None:
    """How many files a popularity is for, if it says."""
    return text.count(",") + 1 if "," in text and not _is_law(text) else None


def _is_law(text: str) -> bool:
    return text.strip().lower().startswith(("zipf", "uniform"))


def parse_popularity(text: str, files: int) -> Sequence[Popularity]:
    """Weights, the first of two files' share, zipf:EXPONENT or uniform; a number may be a range.

    >>> parse_popularity("85%", files=2)[0].weights
    (17, 3)
    """
    law, _, exponents = text.strip().lower().partition(":")
    if law == "uniform" and not exponents:
        return [Popularity.uniform(files)]
    if law == "zipf" and exponents:
        powers = parse_range(exponents, "the Zipf exponent")
        return mapped(powers, lambda power: Popularity.zipf(power, files))
    if law[:1].isalpha():
        raise ParameterError(
            f"popularity is weights (80,20), a share (0.8), zipf:EXPONENT or uniform, "
            f"not {text[:40]!r}"
        )
    if "," in text:
        weights = [parse_share(entry, "a popularity") for entry in text.split(",")]
        if len(weights) == 2 and weights[0] == 0 and weights[1] > 1:
            warnings.warn(
                f"popularity {text} means the weights 0 and {spell(weights[1])}; "
                f"for a decimal, write {text.replace(',', '.')}",
                CachingWarning,
                stacklevel=2,
            )
        return [Popularity.of(weights)]
    if files != 2:
        raise ParameterError(
            f"one number is the popularity of two files, not {files}; give a weight for each "
            "file, zipf:EXPONENT or uniform"
        )
    return mapped(parse_range(text, "popularity", parse_share), _two_files)


def _two_files(share: Fraction) -> Popularity:
    first, total = share.as_integer_ratio()
    if not 0 <= first <= total:
        raise ParameterError(
            f"the first file's popularity must be from 0 to 1 (or 0% to 100%), not {spell(share)}"
        )
    return Popularity((first, total - first))


def parse_memory(text: str, system: System, unit: Fraction | None) -> Sequence[Fraction]:
    """Files, a share of the library, or bytes where the largest file has `unit` of them.

    >>> parse_memory("25%", System(4), None), parse_memory("1KiB", System(4), Fraction(4096))
    ([Fraction(1, 2)], [Fraction(1, 4)])
    """

    def number(part: str, name: str) -> Fraction:
        if part.strip().endswith("%"):
            return parse_share(part, name) * system.library_size
        if (amount := parse_bytes(part)) is None:
            return exact(part, name)
        if unit is None:
            raise ParameterError(
                "a memory in bytes needs the files' sizes in bytes, as in --sizes 700MB,200MB"
            )
        if amount > unit * system.library_size:
            raise ParameterError(
                f"memory must be from 0 to {math.floor(unit * system.library_size):,} bytes "
                f"(the whole library), not {part}"
            )
        return amount / unit if unit else amount

    memories = parse_range(text, "memory", number)
    system.check_memory(memories[0])
    system.check_memory(memories[-1])
    return memories


def parse_allocation(text: str) -> list[Sequence[Fraction]]:
    """For each file, its one allocation or its range of them."""
    return [parse_range(entry, "an allocation") for entry in text.split(",")]


def combinations(entries: Sequence[Sequence[Fraction]]) -> Sequence[tuple[Fraction, ...]]:
    """Every choice of one value from each entry, the last changing fastest."""

    def make(index: int) -> tuple[Fraction, ...]:
        chosen = []
        for values in reversed(entries):
            index, position = divmod(index, len(values))
            chosen.append(values[position])
        return tuple(reversed(chosen))

    return Lazy(math.prod(map(len, entries)), make)


def parse_sizes(text: str) -> tuple[list[Fraction], bool]:
    """One size for each file, and whether they are in bytes.

    >>> parse_sizes("2kB,500B")
    ([Fraction(2000, 1), Fraction(500, 1)], True)
    """
    entries = text.split(",")
    in_bytes = [size for size in map(parse_bytes, entries) if size is not None]
    if not in_bytes:
        return [exact(entry, "a size") for entry in entries], False
    if len(in_bytes) < len(entries):
        raise ParameterError(f"give every size a unit, or none of them, not {text[:40]!r}")
    return in_bytes, True
