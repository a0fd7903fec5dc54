"""The verb place: fill the caches."""

import hashlib
import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from caching_cli.artifacts.cache import pack_cache_header
from caching_cli.artifacts.contents import DIGEST_BYTES, Contents, Entry
from caching_cli.artifacts.manifest import Manifest, Origin
from caching_cli.artifacts.plan import Plan
from caching_cli.artifacts.store import new_store
from caching_cli.artifacts.streams import Path
from caching_cli.coding.engine.layout import TOLERATED_PADDING, choose_stripes
from caching_cli.errors import CachingWarning, ParameterError
from caching_cli.limits import check_real_users
from caching_cli.model.numbers import Number
from caching_cli.model.placement import AnyPlacement, Placement
from caching_cli.model.room import Room
from caching_cli.model.system import Popularity, System
from caching_cli.schemes.table import (
    DEFAULT,
    find_scheme,
)
from caching_cli.workflow.fill import fill_caches
from caching_cli.workflow.rates import Optimum, resolve
from caching_cli.workflow.sources import Files, Source, find_sources, rows_by_name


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


def place(
    files: Files,
    store: Path,
    *,
    users: int | None = None,
    memory: Number | None = None,
    popularity: Popularity | Iterable[Number] | None = None,
    allocation: Iterable[Number] | AnyPlacement | None = None,
    plan: Plan | Optimum | None = None,
    scheme: str | None = None,
    force: bool = False,
) -> Placed:
    """Write a manifest and one cache for each user into the folder `store`.

    `files` is a list of files, or a folder. Give a `plan`; or `users` and an `allocation`; or
    `users`, `memory` and `popularity` for the scheme's best placement at the files' real sizes.
    An earlier store is replaced only with `force`, and only once the new one is complete.
    """
    sources = find_sources(files, skip=store)
    plan = match_plan(plan, sources)
    system, placement, scheme = choose_placement(
        [source.size for source in sources], users, memory, popularity, allocation, plan, scheme
    )
    return write_store(sources, store, system, placement, scheme, force)


def choose_placement(
    sizes: Sequence[Number],
    users: int | None,
    memory: Number | None,
    popularity: Popularity | Iterable[Number] | None,
    allocation: Iterable[Number] | AnyPlacement | None,
    plan: Plan | None,
    scheme: str | None,
) -> tuple[System, AnyPlacement, str]:
    """The system, placement and scheme that the arguments of `place` ask for."""
    if plan is not None:
        if any(given is not None for given in (memory, popularity, allocation)):
            raise ParameterError(
                "a plan fixes the memory, popularity and allocation; give it alone"
            )
        if plan.system.files != len(sizes):
            raise ParameterError(f"the plan is for {plan.system.files} files, not {len(sizes)}")
        popularity, allocation = plan.system.popularity, plan.placement
    chosen = find_scheme(scheme or (plan.scheme if plan else DEFAULT), moves_bytes=True)
    if users is None:
        if not isinstance(allocation, AnyPlacement):
            raise ParameterError("give the number of users (-K), or a plan")
        users = allocation.users
    system = System(users, [1] * len(sizes) if popularity is None else popularity, sizes)
    check_real_users(system.users)
    memory, placement = resolve(system, memory, allocation)
    if placement is not None:
        chosen.serving(placement)
    if plan and memory > (planned := plan.system.memory_of(plan.placement.allocation)) * 1.001:
        warnings.warn(
            f"at these files' sizes the plan takes a memory of {float(memory):.4g}, not "
            f"{float(planned):.4g}; give optimize their sizes",
            CachingWarning,
            stacklevel=3,
        )
    return system, placement or chosen.best(system, Room(memory)).placement, chosen.name


def write_store(
    sources: Sequence[Source],
    store: Path,
    system: System,
    placement: AnyPlacement,
    scheme: str,
    force: bool,
) -> Placed:
    """Place `sources` as `placement` says."""
    sizes = [source.size for source in sources]
    placement.check_real()
    find_scheme(scheme).check_files(placement, sizes)
    stripes = choose_stripes(placement, sizes)
    entries = [
        Entry(source.name, source.size, count, "00" * DIGEST_BYTES)
        for source, count in zip(sources, stripes, strict=True)
    ]
    # A header comes first but holds digests of what follows, so a draft gives it its room.
    draft, users = Contents(scheme, placement, entries), range(system.users)
    blanks = [bytes(DIGEST_BYTES * count) for count in stripes]
    starts = [len(pack_cache_header(draft, user, blanks)) for user in users]
    paths = [source.path for source in sources]
    with new_store(store, system.users, system.users, force, paths) as (manifest, caches):
        padding = _check_padding(draft)
        prints = fill_caches(sources, draft.layouts, caches, starts)
        origins = [
            Origin(path, chance, bytes(found.digests), bytes(found.checks))
            for path, chance, found in zip(
                paths, system.popularity.probabilities, prints, strict=True
            )
        ]
        digests = [origin.stripe_digests for origin in origins]
        entries = [
            replace(entry, digest=hashlib.sha256(found).hexdigest())
            for entry, found in zip(entries, digests, strict=True)
        ]
        contents = Contents(scheme, placement, entries)
        for user, cache in enumerate(caches):
            cache.write_at(pack_cache_header(contents, user, digests), 0)
        manifest.write_at(Manifest(contents, origins).pack(), 0)
        largest = max(os.fstat(cache.stream.fileno()).st_size for cache in caches)
    return Placed(
        store=os.fspath(store),
        users=system.users,
        files=system.files,
        memory=system.memory_of(placement.allocation),
        scheme=scheme,
        allocation=placement.allocation,
        cache_bytes=largest,
        padding=padding,
        names=tuple(source.name for source in sources),
    )


def _check_padding(contents: Contents) -> float:
    """The share by which whole blocks take the caches over their budget; warns if it is large."""
    budget, stored = Fraction(0), 0
    for layout, copies in zip(contents.layouts, contents.placement.allocation, strict=True):
        budget += layout.size * copies
        stored += sum(family.count * family.size * width for family, width in layout.parts)
    padding = float(stored / budget - 1) if budget else 0.0
    if padding > TOLERATED_PADDING:
        blocks = max(sum(part.family.count for part in layout.parts) for layout in contents.layouts)
        warnings.warn(
            f"padding makes the caches {padding:.0%} larger than their budget, as files are cut "
            f"into up to {blocks:,} blocks; use larger files (from {20 * blocks:,} bytes) or "
            "fewer users",
            CachingWarning,
            stacklevel=4,
        )
    return padding


def match_plan(plan: Plan | Optimum | None, sources: Sequence[Source]) -> Plan | None:
    """The plan, its files in the order of `sources` if it knows them by name."""
    if isinstance(plan, Optimum):
        return plan.plan
    if not isinstance(plan, Plan | None):
        raise ParameterError("a plan is a Plan or what optimize returns; see Plan.from_json")
    if plan is None or not plan.names or len(plan.names) != len(sources):
        return plan
    rows = rows_by_name(plan.names, sources)
    if all(row in (None, position) for position, row in enumerate(rows)):
        return plan  # other files may stand in for those that it names
    order = [row for row in rows if row is not None]
    if len(set(order)) < len(sources):
        missing = next(name for row, name in enumerate(plan.names) if row not in order)
        raise ParameterError(f"the plan is for other files, such as {missing!r}; give those")
    system, levels = plan.system, plan.placement.levels
    weights, sizes = (
        [each[row] for row in order] for each in (system.popularity.weights, system.sizes)
    )
    placement = Placement(system.users, [levels[row] for row in order])
    return Plan(System(system.users, weights, sizes), plan.scheme, placement)
