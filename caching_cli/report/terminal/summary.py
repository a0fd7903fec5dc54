"""A large placement, or what a cache holds of it, as a few lines: which files, cached how."""

from collections.abc import Callable, Hashable, Sequence
from itertools import groupby
from typing import Any, TypeVar

from caching_cli.report.text import printable

_MOST_LINES = 7
_MOST_RUNS = 4
_MOST_NAMES = 2
_LONGEST_NAME = 24
_CODED = "coded"

Entry = TypeVar("Entry")
Shares = Sequence[tuple[int | str, Any]]


def describe_levels(levels: Sequence[Shares], users: int, names: Sequence[str] | None) -> list[str]:
    """A line for the files that use the same levels, the most cached first.

    >>> describe_levels([[(4, 1)], [(0, 0.5), (2, 0.5)], [(0, 1)], [(0, 1)]], 4, None)
    ['file 1: in every cache', 'file 2: 50% at level 2, 50% not cached', 'files 3-4: not cached']
    """

    def place(level: int | str, finely: bool) -> int | str:
        return level if finely or level in (0, users) else _CODED

    def kind(shares: Shares, finely: bool) -> Hashable:
        return frozenset(place(level, finely) for level, _ in shares)

    def height(level: int | str) -> float:
        return users - 0.5 if isinstance(level, str) else level

    groups, finely = _groups(levels, kind)
    lines = []
    for files in groups:
        parts: dict[int | str, float] = {}
        used: dict[int | str, set[int | str]] = {}
        for file in files:
            for level, share in levels[file]:
                part = place(level, finely)
                parts[part] = parts.get(part, 0) + float(share) / len(files)
                used.setdefault(part, set()).add(level)
        how = ", ".join(
            f"{_percent(parts[part])} " * (len(parts) > 1) + _where(used[part], users)
            for part in sorted(parts, key=height, reverse=True)
        )
        differ = len(parts) > 1 and any(levels[file] != levels[files[0]] for file in files)
        mean = sum(height(part) * share for part, share in parts.items())
        lines.append((-mean, f"{_which(files, names)}: {'on average ' * differ}{how}"))
    return [line for _, line in sorted(lines)]


def describe_held(held: Sequence[float], names: Sequence[str] | None) -> list[str]:
    """A line for the files of which a cache holds the same share.

    >>> describe_held([1, 0.25, 0.25, 0], None)
    ['file 1: 100%', 'files 2-3: 25%', 'file 4: 0%']
    """

    def kind(share: float, finely: bool) -> Hashable:
        return share if finely or share in (0, 1) else (_CODED, int(share * (_MOST_LINES - 2)))

    groups, _ = _groups(held, kind)
    lines = []
    for files in sorted(groups, key=lambda files: -held[files[0]]):
        ends = (_percent(end(held[file] for file in files)) for end in (min, max))
        lines.append(f"{_which(files, names)}: {' to '.join(dict.fromkeys(ends))}")
    return lines


def _groups(
    entries: Sequence[Entry], kind: Callable[[Entry, bool], Hashable]
) -> tuple[list[list[int]], bool]:
    """The files of each kind, and whether there was room to tell the kinds apart finely."""
    for finely in (True, False):
        groups: dict[Hashable, list[int]] = {}
        for file, entry in enumerate(entries):
            groups.setdefault(kind(entry, finely), []).append(file)
        if len(groups) <= _MOST_LINES:
            break
    return list(groups.values()), finely


def _where(levels: set[Any], users: int) -> str:
    low, high = min(levels), max(levels)
    if isinstance(low, str):
        return f"under the {low}"
    if low != high:
        return f"at levels {low} to {high}"
    return {0: "not cached", users: "in every cache"}.get(low, f"at level {low}")


def _percent(share: float) -> str:
    return f"{100 * share:.{3 if share < 0.999 else 6}g}%"


def _which(files: list[int], names: Sequence[str] | None) -> str:
    if names:
        named = files if len(files) <= _MOST_NAMES + 1 else files[:_MOST_NAMES]
        shown = ", ".join(_shortened(names[file]) for file in named)
        return shown + f" and {len(files) - len(named)} more" * (named != files)
    runs = [
        [file + 1 for _, file in run]
        for _, run in groupby(enumerate(files), lambda pair: pair[1] - pair[0])
    ]
    shown = ", ".join(f"{run[0]}" + f"-{run[-1]}" * (len(run) > 1) for run in runs[:_MOST_RUNS])
    rest = sum(map(len, runs[_MOST_RUNS:]))
    return f"file{'s' * (len(files) > 1)} {shown}" + f" and {rest} more" * bool(rest)


def _shortened(name: str) -> str:
    return printable(name if len(name) <= _LONGEST_NAME else "..." + name[3 - _LONGEST_NAME :])
