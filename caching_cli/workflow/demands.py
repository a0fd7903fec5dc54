"""Demands as callers give them: by number, by name, or drawn at random."""

import random
from collections.abc import Sequence

from caching_cli.errors import ParameterError
from caching_cli.model.numbers import whole
from caching_cli.model.system import System


def random_demand(system: System, seed: int | random.Random | None = None) -> tuple[int, ...]:
    """A file (from 1) for each user, drawn by popularity.

    >>> random_demand(System(3, [0, 1]), seed=7)
    (2, 2, 2)
    """
    if not isinstance(seed, random.Random):
        seed = random.Random(None if seed is None else whole(seed, "a seed", 0))
    files = range(1, system.files + 1)
    return tuple(seed.choices(files, system.popularity.probabilities, k=system.users))


def file_number(file: int | str, names: Sequence[str]) -> int:
    """The number (from 1) of a file given by number or by name. Digits alone are a number."""
    if not isinstance(file, str):
        return file
    if file.isascii() and file.isdecimal() and len(file) < 10:
        return int(file)
    matches = [number for number, name in enumerate(names, 1) if name == file]
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise ParameterError(f"files {matches[0]} and {matches[1]} are both {file!r}; use numbers")
    from difflib import get_close_matches

    near = get_close_matches(file, names, n=1)
    mend = f"did you mean {near[0]!r}?" if near else "give a file's number, from 1"
    raise ParameterError(f"no file is named {file[:80]!r}; {mend}")
