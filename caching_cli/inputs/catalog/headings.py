"""What a catalog's column holds, going by its heading."""

import re

from caching_cli.inputs.sizes import UNITS


def _any_of(*groups: str) -> frozenset[str]:
    """The words of `groups`, singular and plural."""
    return frozenset(word + end for group in groups for word in group.split() for end in ("", "s"))


_COUNTS = _any_of(
    "view request download count hit play stream visit access accesses pageview viewcount",
    "playcount downloadcount aufrufe abrufe anzahl vue téléchargement vista descarga",
)
_FILLERS = _any_of("total number num no of n all page")
_SIZES = _any_of("size filesize grösse groesse dateigrösse taille tamaño")
_UNITS = frozenset(unit for unit in UNITS if len(unit) > 1)
_LABELS = _any_of("rank ranking id index position row")
_TIMES = _any_of("year date time")

# Where several columns fit a role, the earliest group wins. Paths lead since `place` needs them.
_NAME_GROUPS = (
    _any_of("path filepath pathname pfad"),
    _any_of("filename file datei dateiname fichier archivo"),
    _any_of("name nom nombre"),
    _any_of("title project package titel titre título"),
    _any_of("url video movie film item object content asset key"),
)
_POPULARITY_GROUPS = (
    _any_of("popularity popularität popularité popularidad beliebtheit"),
    _COUNTS | _any_of("weight probability prob frequency freq demand"),
    _any_of("share percent percentage pct % p"),
)


def words(heading: str) -> list[str]:
    """A heading's words in lower case.

    >>> words("viewCount"), words("FILE_SIZE (MiB)")
    (['view', 'count'], ['file', 'size', 'mib'])
    """
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading[:200])
    return re.findall(r"[^\W_]+|%", spaced.casefold())


def role(heading: str) -> tuple[str, int]:
    """The column's role (name, popularity, size, label or "") and its rank there, best first."""
    found = words(heading)
    if _SIZES.intersection(found) or (found and _UNITS.issuperset(found)):
        return "size", 0
    # "Download date" holds dates, and "downloads to date" does not.
    counts = any(word in _COUNTS and word.endswith(("s", "count")) for word in found)
    if _LABELS.intersection(found) or (_TIMES.intersection(found) and not counts):
        return "label", 0
    for name, groups in (("popularity", _POPULARITY_GROUPS), ("name", _NAME_GROUPS)):
        for rank, group in enumerate(groups):
            if group.intersection(found):
                # "File type" says less about holding names than "title" does.
                vague = name == "name" and not frozenset().union(*groups).issuperset(found)
                return name, rank + vague * len(groups)
    return "", 0


def roles(cells: list[str]) -> set[str]:
    """The roles that a row would name if it were the header."""
    return {role(cell)[0] for cell in cells} - {""}


def size_unit(heading: str) -> int | None:
    """Bytes per unit in a heading such as "size (MB)"."""
    return next((UNITS[word] for word in words(heading) if word in _UNITS), None)


def is_count(heading: str) -> bool:
    """Whether the column holds whole numbers, as "views" does and "views (millions)" need not."""
    found = set(words(heading)) - _FILLERS
    return bool(found) and found <= _COUNTS
