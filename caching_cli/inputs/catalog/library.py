"""The library that a command's options describe: a catalog, real files, or both."""

import os
from collections.abc import Sequence

from caching_cli.errors import ParameterError
from caching_cli.inputs.catalog.reader import Catalog, read_catalog
from caching_cli.inputs.given import Given
from caching_cli.limits import MAX_FILES
from caching_cli.workflow.sources import Source, find_sources, named_sources, rows_by_name


def load_library(given: Given, needs_files: bool) -> tuple[Catalog | None, list[Source] | None]:
    """The catalog and the real files, each if there is one, in the same order."""
    catalog = load_catalog(given)
    beside = os.path.dirname(given.one("catalog") or "")
    if catalog and "sizes" not in given and "file-size" not in given:
        needs_files |= all(os.path.isfile(os.path.join(beside, name)) for name in catalog.names)
    sources = find_files(given, catalog.names if catalog else None, beside if needs_files else None)
    if catalog and sources and len(given.all("file")) > 1:
        catalog = _rows_of(catalog, sources)
    return catalog, sources


def load_catalog(given: Given) -> Catalog | None:
    """The catalog, if one is given, cut down to -N files."""
    if (path := given.one("catalog")) is None:
        return None
    options = ("name-column", "popularity-column", "size-column", "decimal")
    if "popularity" in given:
        raise ParameterError("a catalog has the popularities; give it or -p, not both")
    catalog = read_catalog(path, **{name.replace("-", "_"): given.one(name) for name in options})
    if (kept := given.count("files", 1)) is not None:
        catalog = catalog.most_popular(kept)
    if len(catalog.names) > MAX_FILES:
        raise ParameterError(
            f"{path} has {len(catalog.names):,} files, past the limit; keep the most popular "
            f"with -N {MAX_FILES}"
        )
    return catalog


def find_files(given: Given, names: Sequence[str] | None, usual: str | None) -> list[Source] | None:
    """The files named on the command line, else those of `names` in the library's folder."""
    paths, folder = given.all("file"), given.one("library")
    if paths and folder is not None:
        raise ParameterError("give either files or --library, not both")
    if len(paths) == 1 and os.path.isdir(paths[0]):
        paths, folder = [], paths[0]
    if names and not paths and (folder is not None or usual is not None):
        return named_sources(folder or usual or "", names)
    if paths or folder is not None or usual is not None:
        return find_sources(paths if folder is None else folder, skip=given.one("output"))
    return None


def _rows_of(catalog: Catalog, sources: Sequence[Source]) -> Catalog:
    """The catalog's rows for these files, in their order."""
    weights = []
    for source, row in zip(sources, rows_by_name(catalog.names, sources), strict=True):
        if row is None:
            raise ParameterError(
                f"{source.name!r} is not among the catalog's {len(catalog.names):,} files in use; "
                "leave it out, or check the catalog and -N"
            )
        weights.append(catalog.weights[row])
    return Catalog(tuple(source.name for source in sources), tuple(weights))
