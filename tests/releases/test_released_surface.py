"""What each release offered is still there. Add a record for a new release; never edit one."""

import json
from pathlib import Path

import pytest

import caching_cli as api
from tests.releases import surface

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def each(section):
    return [
        pytest.param(key, old, id=f"{release}-{key}")
        for release, record in sorted(RELEASES.items())
        for key, old in record[section].items()
    ]


def starts_with(now, old):
    return now[: len(old)] == old


def check_calls_still_work(now, old):
    places = [[name for name, kind, _ in side if kind in BY_POSITION] for side in (now, old)]
    assert starts_with(*places)
    current = {name: (kind, default) for name, kind, default in now}
    for name, kind, default in old:
        assert current[name][0] == kind
        assert default is None or current[name][1] == default, name
    added = current.keys() - {name for name, _, _ in old}
    assert all(current[name][1] is not None for name in added)


@pytest.mark.parametrize(("name", "old"), each("names"))
def test_a_public_name(name, old):
    assert name in api.__all__
    now = surface.describe(getattr(api, name))
    assert starts_with(now.get("entries", []), old.get("entries", []))
    assert set(now.get("bases", [])) >= set(old.get("bases", []))
    assert [f for f in now.get("fields", []) if f in old["fields"]] == old.get("fields", [])
    check_calls_still_work(now.get("parameters", []), old.get("parameters", []))
    for member, parameters in old.get("members", {}).items():
        assert (now["members"][member] is None) == (parameters is None)
        check_calls_still_work(now["members"][member] or [], parameters or [])


@pytest.mark.parametrize(("name", "old"), each("commands"))
def test_the_flags_of_a_command(name, old):
    now = surface.describe_command(name)
    assert starts_with(now["arguments"], old["arguments"])
    assert not any(required for _, required, _ in now["arguments"][len(old["arguments"]) :])
    for flag, was in old["flags"].items():
        assert now["flags"][flag]["value"] == was["value"]
        assert now["flags"][flag]["repeats"] >= was["repeats"]
        assert set(now["flags"][flag]["choices"]) >= set(was["choices"])


def test_new_output_keys_come_after_the_old_ones(caching, folder):
    surface.prepare(folder)
    for record in RELEASES.values():
        for line, old in record["keys"].items():
            now = surface.keys(lambda words: caching(words).out, line)
            assert starts_with(now["tsv"], old["tsv"]), line
            assert starts_with(now["json"], old["json"]), line
