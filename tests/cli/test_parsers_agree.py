import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from caching_cli import __version__
from caching_cli.cli.app import parse
from caching_cli.cli.command import NAMES, load
from caching_cli.cli.quick import parse_plain


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=25)
@given(st.data())
def test_what_the_quick_parser_accepts_typer_reads_the_same(name, data):
    command = load(name)
    value = st.sampled_from(["1", "-", "-1", "", "a b", "--", "-q", "--help", "x=y"])
    flags = [
        st.tuples(st.sampled_from(option.flags), *[value] * bool(option.metavar))
        for option in command.options
    ]
    parts = data.draw(st.lists(st.one_of(flags), max_size=6))
    for argument in command.arguments:
        paths = st.lists(
            st.sampled_from(["a", "-", ""]),
            min_size=argument.required,
            max_size=1 + 2 * argument.repeats,
        )
        parts += [(path,) for path in data.draw(paths)]
    words = [word for part in data.draw(st.permutations(parts)) for word in part]
    assert parse_plain(command, words).texts == parse([name, *words])[1].texts


@pytest.mark.parametrize("line", ["c -o", "", "c m extra", "c --nope", "c -fq", "-- c", "c -h"])
def test_the_quick_parser_leaves_the_rest_to_typer(line):
    assert parse_plain(load("decode"), line.split()) is None


@pytest.mark.parametrize("name", NAMES)
def test_help_opens_with_the_job_and_has_every_option_and_example(caching, name):
    command, outcome = load(name), caching(f"{name} -h")
    assert outcome.code == 0
    assert outcome.out.split("\n\n")[1].strip() == command.summary
    assert all(f"--{option.name}" in outcome.out for option in command.options)
    assert all(line in outcome.out for _, line in command.examples)


def test_version_and_the_list_of_commands(caching):
    assert caching("--version") == (0, f"caching {__version__}\n", "")
    assert all(f"  {name} " in caching("").out for name in NAMES)
