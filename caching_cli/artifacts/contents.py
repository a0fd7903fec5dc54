"""What a store holds, as its manifest and every one of its caches tell it."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from caching_cli.artifacts.fields import Fields, canonical
from caching_cli.artifacts.plan import read_scheme, read_shares
from caching_cli.coding.engine.layout import MAX_STRIPE_BYTES, Layout, length
from caching_cli.errors import DataError
from caching_cli.limits import MAX_FILES, MAX_USERS_BYTES
from caching_cli.model.placement import AnyPlacement, Placement
from caching_cli.model.user_placement import UserPlacement

DIGEST_BYTES = 32


@dataclass(frozen=True)
class Entry:
    """One file. `digest` is the SHA-256, in hex, of its stripes' SHA-256 digests in a row."""

    name: str
    size: int
    stripes: int
    digest: str

    def check_digests(self, stripe_digests: bytes, origin: str) -> bytes:
        """`stripe_digests`, if they are this file's."""
        whole = len(stripe_digests) == DIGEST_BYTES * self.stripes
        if not whole or hashlib.sha256(stripe_digests).hexdigest() != self.digest:
            raise DataError(f"{origin} is damaged or forged: its digests of {self.name} are wrong")
        return stripe_digests


@dataclass(frozen=True)
class Contents:
    """The files of a store and how they are placed."""

    scheme: str
    placement: AnyPlacement
    entries: Sequence[Entry]

    @property
    def users(self) -> int:
        """The number of users."""
        return self.placement.users

    @cached_property
    def layouts(self) -> list[Layout]:
        """How each file is cut."""
        return [
            Layout.of(self.placement, file, entry.size, entry.stripes)
            for file, entry in enumerate(self.entries)
        ]

    @cached_property
    def store_id(self) -> str:
        """The same for two stores just if their caches hold the same bytes."""
        files = [{**values, "name": ""} for values in self.file_values]
        return hashlib.sha256(canonical([self.users, files])).hexdigest()

    def keeps_digests(self, user: int, file: int) -> bool:
        """Whether a file's stripe digests are in this user's cache, and not left to the message.

        They go with the larger half of the file, so that they never weigh on a cache, or a
        message, that has next to nothing of it.
        """
        return 2 * self.placement.held(user, file) >= 1

    @cached_property
    def file_values(self) -> Sequence[Mapping[str, Any]]:
        """Each file as JSON."""
        return [
            {
                "name": entry.name,
                "bytes": entry.size,
                "stripes": entry.stripes,
                "digest": entry.digest,
                **self.placement.file_values(file),
            }
            for file, entry in enumerate(self.entries)
        ]

    @classmethod
    def read(cls, header: Fields) -> Contents:
        """The contents in a manifest or a cache's header."""
        users, files = header.count("users", 1, MAX_USERS_BYTES), header.objects("files")
        if not 1 <= len(files) <= MAX_FILES:
            raise header.wrong("files")
        placement: AnyPlacement
        with header.checked():
            if "user_levels" in files[0]:
                columns = [file.counts("user_levels", 0, users, users) for file in files]
                placement = UserPlacement(zip(*columns, strict=True))
            else:
                shares = [read_shares(file.values.get("levels"), header) for file in files]
                placement = Placement(users, shares)
            placement.check_real()
        entries = [
            Entry(
                file.get("name", str),
                file.count("bytes"),
                file.count("stripes", 1),
                file.get("digest", str),
            )
            for file in files
        ]
        contents = cls(read_scheme(header), placement, entries)
        if any(length(layout.cut(0)) > MAX_STRIPE_BYTES for layout in contents.layouts):
            raise header.wrong("stripes")
        return contents
