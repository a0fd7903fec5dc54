"""Artifacts of format version 1 must open in every release. Add fixtures; never rewrite one."""

import base64
import hashlib
import json
import math
from fractions import Fraction as F
from itertools import combinations

import pytest
import xxhash

import caching_cli as api
from tests.support import PROJECT, decoded, message_for, split

FIXTURES = PROJECT / "tests/fixtures/v1"
LIBRARY = FIXTURES / "library"
MESSAGES = [
    pytest.param(
        path,
        id=f"{path.parent.name}/{path.stem}",
        marks=[pytest.mark.xdist_group("galois")] * ("mds" in path.name),
    )
    for path in sorted(FIXTURES.glob("*/*.message"))
]


def check(store, message, demand):
    names = api.inspect(store).names
    for cache in store.glob("*.cache"):
        user = api.inspect(cache).user
        assert decoded(store, user, message) == (LIBRARY / names[demand[user - 1] - 1]).read_bytes()


@pytest.mark.parametrize("path", MESSAGES)
def test_old_messages_decode_and_old_stores_deliver(path):
    found = api.inspect(path)
    assert (found.format_version, found.store) == (1, api.inspect(path.parent).store)
    check(path.parent, path.read_bytes(), found.demand)
    fresh = message_for(path.parent, found.demand, scheme=found.scheme, library=LIBRARY)
    check(path.parent, fresh, found.demand)


def test_the_fixtures_have_every_scheme_and_code():
    found = [api.inspect(path) for path in FIXTURES.glob("*/*.message")]
    assert {each.scheme for each in found} == {"aligned", "mds", "cutoff", "uniform", "separate"}
    codes = {"digests", "pair", "levels", "bundles", "mds", "mds-split", "sets", "plain"}
    assert {each.code for each in found} == codes


def test_an_old_plan_places(folder):
    text = (FIXTURES / "plan.json").read_text()
    placed = api.place([LIBRARY / name for name in "abc"], "store", plan=api.Plan.from_json(text))
    assert [float(copies) for copies in placed.allocation] == json.loads(text)["allocation"]


def test_a_cache_is_what_the_documentation_says():
    data = (FIXTURES / "many/user-2.cache").read_bytes()
    header, body = split(data)
    start, users = len(data) - len(body), header["users"]
    assert data[:12] == b"\x89CCH\r\n\x1a\n\x01\0\0\0"
    assert data[start - 8 : start] == xxhash.xxh3_64_digest(data[: start - 8])
    rebuilt = data[:start]
    for file in header["files"]:
        rest, stripes, digests = (LIBRARY / file["name"]).read_bytes(), file["stripes"], b""
        for stripe in range(stripes):
            frame, taken = b"", 0
            for level, share in sorted((int(r), F(a)) for r, a in file["levels"].items()):
                total = math.ceil(file["bytes"] * share / math.comb(users, level))
                width = total // stripes + (stripe < total % stripes)
                for holders in sorted(
                    combinations(range(1, users + 1), level), key=lambda T: T[::-1]
                ):
                    if header["user"] in holders:
                        frame += rest[taken : taken + width].ljust(width, b"\0")
                    taken += width
            digests += hashlib.sha256(rest[:taken]).digest()
            rest = rest[taken:]
            if frame:
                rebuilt += frame + xxhash.xxh3_64_digest(frame, seed=len(rebuilt))
        assert file["digest"] == hashlib.sha256(digests).hexdigest()
        assert base64.b64decode(file.get("stripe_digests", "")) in (digests, b"")
    assert rebuilt == data


@pytest.mark.parametrize("path", MESSAGES)
def test_old_stores_encode_to_the_same_bytes(path):
    found = api.inspect(path)
    fresh = message_for(path.parent, found.demand, scheme=found.scheme, library=LIBRARY)
    assert fresh == path.read_bytes()
