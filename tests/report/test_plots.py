import sys
from pathlib import Path

import pytest

from caching_cli.report import pictures


@pytest.fixture
def drawn(caching, monkeypatch):
    """The picture that a command line draws."""
    seen, render = [], pictures.render
    monkeypatch.setattr(pictures, "render", lambda *given: seen.append(given[0]) or render(*given))

    def draw(line):
        outcome = caching(f"{line} --plot out.png -f --format json")
        assert Path("out.png").read_bytes().startswith(b"\x89PNG")
        return seen[-1], outcome.rows

    return draw


def test_rate_against_memory(drawn):
    picture, rows = drawn("rate -K 6 -p 0.85 -M 0:2:1/12 --scheme uniform --scheme aligned")
    assert list(picture.rates) == ["uniform", "aligned", "converse"]
    assert picture.rates["uniform"] == [row["rate"] for row in rows[::2]]
    assert picture.rates["converse"] == picture.rates["aligned"]
    assert "converse" not in rows[0]


def test_regions_are_found_between_the_swept_values(drawn):
    picture, _ = drawn("rate -K 6 -p 0.5:1:0.1 -M 1")
    starts, _, labels = zip(*picture.regions, strict=True)
    assert labels == ("(3, 3)", "(4, 2)", "(5, 1)", "(6, 0)")
    assert [2 * start - 1 for start in starts] == pytest.approx([0, 0.484, 0.698, 0.782], abs=0.001)


@pytest.mark.parametrize("plane", ["", "-t 0:4,0:4"])
def test_the_plane_has_the_memorys_line_and_its_best_point(drawn, plane):
    picture, _ = drawn(f"rate -K 4 -p 0.8 -M 3/4 {plane}")
    assert picture.mark[:3] == (2, 1, 0.7948)
    assert all(x + y == pytest.approx(3) and rate >= 0.7948 for x, y, rate in picture.trail)
    assert picture.rates["aligned"][0] == pytest.approx(2 - 0.8**4 - 0.2**4)


@pytest.mark.parametrize(
    ("line", "labels"),
    [
        ("rate -K 2:6 -M 2 -M 0:1:1/4 --scheme aligned --scheme man", ["users", "cache size"]),
        ("converse -K 3 -N 3 -p zipf:0:2 -M 1", ["Zipf"]),
        ("optimize -K 3 -p 1,1,1 -p 4,2,1 -M 1", ["popularity"]),
        ("rate -K 4 -t 2,1 -t 1,2 -d 1,1,1,2", ["allocation"]),
        ("converse -K 4 -t 0:4,0:4,1", ["t_{1}", "t_{2}"]),
    ],
)
def test_other_sweeps(drawn, line, labels):
    picture, _ = drawn(line)
    assert all(label in axis.label for label, axis in zip(labels, picture.axes, strict=True))


@pytest.mark.parametrize(("name", "start"), [("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_vector_formats(caching, name, start):
    assert caching(f"rate -K 4 -M 0:2 --plot {name}").code == 0
    assert Path(name).read_bytes().startswith(start)
    caching(f"rate -K 4 -M 0:2 --plot {name}").check_error(2, "--force")


def test_what_cannot_be_drawn_is_refused_before_any_row(caching, folder, monkeypatch):
    caching("rate -K 4 -M 0:2 --plot a.gif").check_error(2, ".png, .svg or .pdf")
    caching("rate -K 3:4 -p 0:1 -M 0:2 --plot a.png").check_error(2, "not 3")
    caching("rate -K 4 -N 3 -M 1 --plot a.png").check_error(2, "nothing is swept")
    caching("rate -K 4 -M 0:2 --plot no/a.png").check_error(1, "cannot write")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    caching("rate -K 4 -M 0:2 --plot a.png").check_error(2, "pip install '.[plot]'")
    assert not list(folder.iterdir())


@pytest.mark.parametrize("line", ["-K 4 -K 8 -M 0:2:1/4", "-K 2:9 -M 0.5 -M 1"])
def test_a_few_values_get_a_curve_each(drawn, line):
    picture, rows = drawn(f"rate {line}")
    key = "memory" if "cache size" in next(iter(picture.rates)) else "users"
    assert list(picture.rates.values()) == [
        [row["rate"] for row in rows if row[key] == value]
        for value in sorted({r[key] for r in rows})
    ]
