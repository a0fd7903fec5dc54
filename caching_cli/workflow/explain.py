"""The verb explain: what a message would be made of, without making it."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from caching_cli.artifacts.streams import Path
from caching_cli.theory.bundles import sent_share, slot_sizes
from caching_cli.theory.delivery import Delivery
from caching_cli.theory.demand_rates import Holding, holdings, level_rate
from caching_cli.theory.mds import Point, mds_points
from caching_cli.theory.numbers import Value
from caching_cli.theory.placement import uncached
from caching_cli.theory.user_placement import UserPlacement
from caching_cli.workflow.deliver import Demand, choose_delivery, open_store


@dataclass(frozen=True)
class Line:
    """One line of a delivery's breakdown: `count` pieces that make `size`, in largest files."""

    item: str
    count: int
    size: Value
    detail: str = ""


def explain(
    store: Path, demand: Demand, *, scheme: str | None = None, seed: int | None = None
) -> list[Line]:
    """The parts of the message that `deliver` makes from the same arguments; its rate is last."""
    _, manifest = open_store(store)
    placement, sizes = manifest.contents.placement, manifest.system.sizes
    scheme = scheme or manifest.contents.scheme
    delivery = choose_delivery(manifest, demand, scheme, seed)
    users, files = placement.users, delivery.files
    note = ""
    if isinstance(placement, UserPlacement) and delivery.code not in ("sets", "plain"):
        placement, note = placement.common, " on the common placement"
    if isinstance(placement, UserPlacement):
        lines = list(_per_user(placement, sizes, delivery))
    elif scheme == "mds":
        split = delivery.code == "mds-split"
        lines = [
            line
            for point in mds_points(placement, files)
            for line in _mds(point, files, sizes, split)
        ]
    else:
        requested = dict(zip(files, holdings(sizes, placement, files), strict=True))
        lines = list(_digests(users, requested, sent=delivery.code == "digests"))
        if delivery.code == "pair":
            lines += _pair(users, requested)
        elif delivery.code == "levels":
            lines += _levels(users, list(requested.values()))
        elif delivery.code == "bundles":
            lines += _bundles(delivery, list(requested.values()))
    asked = ",".join(str(file + 1) for file in delivery.demand)
    detail = f"scheme {scheme}, code {delivery.code}{note}, demand {asked}"
    return [*lines, Line("rate", 1, delivery.rate, detail)]


def _blocks(users: int, holding: Holding, peers: int) -> int:
    """The blocks that none of `peers` users caches."""
    return sum(math.comb(users - peers, level) for level, _ in holding) if peers <= users else 0


def _digests(users: int, requested: dict[int, Holding], sent: bool) -> Iterator[Line]:
    for file, holding in requested.items():
        name = "sent: " * sent + f"W{file + 1}*"
        levels = "level " + " and ".join(str(level) for level, _ in holding)
        for item, peers, detail in (("blocks", 0, levels), ("digest", 1, name)):
            count, size = _blocks(users, holding, peers), uncached(users, holding, peers)
            yield Line(f"{item} of file {file + 1}", count, size, detail)


def _pair(users: int, requested: dict[int, Holding]) -> Iterator[Line]:
    overlaps = []
    for file, holding in requested.items():
        count, size = _blocks(users, holding, 2), uncached(users, holding, 2)
        yield Line(f"A of file {file + 1}", count, size, "sent: the digest, folded again")
        overlaps.append((uncached(users, holding, 1) - size, _blocks(users, holding, 1) - count))
    size, count = max(overlaps)
    yield Line("B + B", count, size, "sent: the rest of both digests, added up")


def _levels(users: int, requested: Sequence[Holding]) -> Iterator[Line]:
    for level in sorted({level for holding in requested for level, _ in holding}):
        held = [(pair,) for holding in requested for pair in holding if pair[0] == level]
        slots = math.comb(users, level + 1) - math.comb(users - len(held), level + 1)
        detail = f"sent: a sum for each set of {level + 1} users with one of {len(held)} leaders"
        yield Line(f"level {level}", slots, level_rate(users, held), detail)


def _bundles(delivery: Delivery, requested: Sequence[Holding]) -> Iterator[Line]:
    groups = delivery.group_sizes
    for kind, size in sorted(slot_sizes(groups, requested, delivery.routes).items()):
        share = sent_share(groups, kind)
        loads = sorted(r.group for r in delivery.routes if r.target == kind and not r.is_thinning)
        served = " + ".join(f"W{delivery.files[group] + 1}*" for group in loads)
        slots = round(share * math.prod(map(math.comb, groups, kind)))
        yield Line(
            f"bundle {','.join(map(str, kind))}", slots, size * share, f"sent: parts of {served}"
        )


def _mds(
    point: Point, files: Sequence[int], sizes: Sequence[Fraction], split: bool
) -> Iterator[Line]:
    each = [point.share * sizes[file] / point.subfiles for file in files]
    levels = ", ".join(map(str, point.levels))
    detail = f"S = {point.subfiles} at r = ({levels}), in GF(2^{8 * point.symbol_bytes})"
    yield Line("subfiles", point.subfiles, max(each) * point.subfiles, detail)
    for file, count, size in zip(files, point.digests, each, strict=True):
        yield Line(f"digest of file {file + 1}", count, count * size, f"W{file + 1}*")
    if not split:
        shape = f"{point.rows} x {point.columns}"
        yield Line("outer matrix", point.rows, point.rows * max(each), f"sent: {shape}")
        return
    for file, count, unknown, size in zip(files, point.digests, point.unknowns, each, strict=True):
        detail = f"{count} x {count}; {unknown} rows sent, the rest added to the other file's"
        yield Line(f"outer matrix of file {file + 1}", count, count * size, detail)


def _per_user(
    placement: UserPlacement, sizes: Sequence[Fraction], delivery: Delivery
) -> Iterator[Line]:
    sent = set()
    leaders = sum(1 << user for user in delivery.leaders)
    for file in delivery.files:
        blocks = placement.holders(file)
        detail = f"S = {placement.subfiles} subfiles, gathered by who caches them"
        yield Line(f"blocks of file {file + 1}", len(blocks), sizes[file], detail)
        for user in (k for k, asked in enumerate(delivery.demand) if asked == file):
            lacked = [holders for holders in blocks if not holders >> user & 1]
            if leaders:
                sent |= {slot for holders in lacked if (slot := holders | 1 << user) & leaders}
            else:
                sent |= {holders | file << placement.users for holders in lacked}
    if leaders:
        names = ", ".join(str(user + 1) for user in delivery.leaders)
        yield Line("sums", len(sent), delivery.rate, f"sent: for the sets with a leader ({names})")
    else:
        yield Line("blocks", len(sent), delivery.rate, "sent: as they are")
