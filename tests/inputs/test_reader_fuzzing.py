import csv
import io
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from caching_cli.errors import CachingError
from caching_cli.inputs.catalog.reader import Catalog, read_catalog
from caching_cli.inputs.config import read_config

pytestmark = pytest.mark.filterwarnings("ignore::caching_cli.errors.CachingWarning")

CELLS = ["", "a", "b", "name", "views", "MB", "Total", '"', "#", "1", "0", "1.234", "0,5", "5%"]
CELLS += ["2GB", "-1", "nan", "1/0", "1e999999999", "2024", "\x1b"]
TOKENS = ["users", "popularity", "=", "=", "[", "]", "{", "}", ",", ".", '"', "1", "true", "\n"]


def joined(parts, separators, most):
    return st.builds(str.join, st.sampled_from(separators), st.lists(parts, max_size=most))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "input"


def assert_inert(error):
    assert str(error).isprintable()
    assert len(str(error)) < 700


@settings(max_examples=200)
@given(st.binary() | joined(joined(st.sampled_from(CELLS), ",;\t", 4), "\n", 6).map(str.encode))
def test_any_bytes_give_a_sound_catalog_or_a_message(path, data):
    path.write_bytes(data)
    try:
        catalog = read_catalog(str(path))
    except CachingError as error:
        assert_inert(error)
    else:
        assert len(set(catalog.names)) == len(catalog.weights)
        assert min(catalog.weights) >= 0 < max(catalog.weights)


@settings(max_examples=200)
@given(st.binary() | joined(st.sampled_from(TOKENS), ["", " "], 12).map(str.encode))
def test_any_bytes_give_options_or_a_message(path, data):
    path.write_bytes(b"users = " + data)
    try:
        options = read_config(str(path), ["users", "popularity"])
    except CachingError as error:
        assert_inert(error)
    else:
        assert "users" in options


@settings(max_examples=150)
@given(
    cents=st.dictionaries(
        st.text('xyé ,;"1', max_size=6).map("f{}.mp4".format), st.integers(1, 10**9), min_size=1
    ),
    separator=st.sampled_from(",;\t"),
    marks=st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), ("\xa0", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    head=st.sampled_from([[], [["Title", "Requests"]], [["Top, by week"], [], ["file", "weight"]]]),
    order=st.sampled_from([1, -1]),
)
def test_a_saved_catalog_reads_back(path, cents, separator, marks, encoding, head, order):
    local = str.maketrans(dict(zip(",.", marks, strict=True)))
    rows = [[name, f"{n // 100:,}.{n % 100:02}".translate(local)] for name, n in cents.items()]
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(row[::order] for row in head + rows)
    path.write_bytes(text.getvalue().encode(encoding))
    weights = tuple(Fraction(n, 100) for n in cents.values())
    assert read_catalog(str(path)) == Catalog(tuple(cents), weights)
