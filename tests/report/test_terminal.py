"""What a person sees: tables on 80 columns, placements in words, notes and progress."""

import re
from fractions import Fraction
from itertools import count

import pytest

from caching_cli.progress import on_progress, report_progress
from caching_cli.report import console
from caching_cli.report.terminal import table
from caching_cli.report.terminal.summary import describe_held, describe_levels
from tests.support import make_files


@pytest.fixture
def screen(caching, monkeypatch):
    """The lines that a command line shows on a terminal."""
    for name, value in {"FORCE_COLOR": "1", "COLUMNS": "80", "TERM": "xterm"}.items():
        monkeypatch.setenv(name, value)

    def show(line):
        outcome = caching(f"{line} --format table")
        assert outcome.code == 0, outcome.err
        lines = re.sub(r"\x1b\[[\d;]*m", "", outcome.out).splitlines()
        assert max(map(len, lines)) <= 80
        return lines

    return show


@pytest.fixture
def slow(monkeypatch):
    """Only the first row is there when the columns are sized."""
    monkeypatch.setattr(table, "_SIZING_SECONDS", -1)


def starts(line):
    return {match.start() for match in re.finditer(r"(?:^|(?<=  ))\S", line)}


@pytest.mark.parametrize(
    "line",
    [
        "optimize -K 6 -p 0.85 -M 0:2:1/7",
        "optimize -K 2 -K 100 -K 1000 -p 0.6 -M 0:2:0.9999",
        "rate -K 4 -p 0.5:1:1/6 -M 1 --scheme man --scheme decentralized --converse",
        "rate -K 9 --sizes 700MB,3kB -M 0:100%:12.5% --max-blocks 40 --scheme aligned",
    ],
)
def test_a_slow_sweep_stays_aligned(screen, caching, slow, line):
    rows, lines = caching(f"{line} --format json").rows, screen(line)
    heading, *body = lines[-len(rows) - 1 :]
    assert all(starts(text) <= starts(heading) for text in body)
    shown = [text[re.search(r"\brate\b", heading).start() :].split("  ")[0] for text in body]
    for text, row in zip(shown, rows, strict=True):
        number, _, unit = text.partition(" ")
        scale = {"": 1, "B": 1, "kB": 1e3, "MB": 1e6}[unit]
        assert float(number) * scale == pytest.approx(row.get("rate_bytes", row["rate"]), rel=0.01)


def test_columns_without_room_follow_in_a_second_table(screen, caching, slow):
    line = "rate -K 4 -N 2:3 -M 1 --worst-case --scheme all --pivot"
    headings = [text.split() for text in screen(line) if text.startswith("files")]
    assert len(headings) == 2
    assert ["files", *headings[0][1:], *headings[1][1:]] == caching(line).out.split("\n")[0].split()


def test_one_result_is_in_bytes_and_breaks_no_number(screen):
    lines = screen("rate -K 3 -p zipf:1 --sizes 1GB,1GB,1GB,1GB,1GB,2GB -M 1GB --scheme uniform")
    assert "memory      1 GB (0.5 x the largest file)" in lines
    lines = screen("rate -K 60 -N 12 -M 1 -d " + ",".join(["11"] * 60) + " --scheme separate")
    assert " ".join(lines).replace(",", " ").split().count("11") == 60


def test_a_large_placement_and_a_cache_read_as_a_few_lines(screen, folder):
    make_files("films", *[900] * 20)
    for line in (
        "place films -K 2 -p zipf:1 -M 5 --scheme separate -o s",
        "inspect s/user-1.cache",
    ):
        text = " ".join(" ".join(screen(line)).split())
        assert "placement a, b and 3 more: in every cache f, g and 13 more: not cached" in text
        assert "allocation" not in text
    assert "held a, b and 3 more: 100% f, g and 13 more: 0%" in text
    assert re.search(r" bytes [\d.]+ kB \(\d+\)", text)


def test_any_placement_takes_few_lines():
    half = Fraction(1, 2)
    levels = [[(file % 9, half), (file % 9 + 1, half)] for file in range(900)]
    assert (
        describe_levels(levels, 9, None)[1]
        == "files 2-8, 11-17, 20-26, 29-35 and 672 more: at levels 1 to 8"
    )
    assert len(describe_levels(levels, 9, None)) == 3
    assert len(describe_held([share / 900 for share in range(901)], None)) == 7


@pytest.mark.parametrize(
    ("line", "notes"),
    [
        ("rate -M 0:2:1/4 --scheme separate", 1),
        ("optimize -M 1/2 --scheme separate --format table", 1),
        ("simulate -M 1/2 --scheme separate --file-size 900 --trials 1", 1),
        ("rate -M 0:2:1/4", 0),
        ("rate -M 1/2 --scheme separate --format value", 0),
        ("rate -M 1/2 --scheme separate --columns rate", 0),
        ("rate -M 1/2 --scheme separate -q", 0),
        ("rate -M 1/4 --scheme coded --worst-case", 0),
    ],
)
def test_an_allocation_that_is_only_a_mean_is_noted_once(caching, line, notes):
    outcome = caching(f"{line} -K 4")
    assert (outcome.code, outcome.err.count("rate --plan")) == (0, notes)


def test_a_sweeps_warnings_are_counted(caching):
    lines = caching("optimize -K 30:39 --sizes 1MB,1MB -M 1").err.splitlines()
    assert len(lines) == 4
    assert lines[-1].startswith("caching: warning: 7 more of this kind")


def test_progress_names_the_row_even_if_its_work_reports_none(monkeypatch, capsys):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(console, "time", type("Clock", (), {"monotonic": count().__next__}))
    bars = console._Bars()
    with on_progress(bars.update):
        for done in range(3):
            bars.hide()  # as for a printed row
            report_progress(console.SWEEPING, done + 1, 3)
    bars.hide()
    assert set(re.findall(r"row \d of 3", capsys.readouterr().err)) == {"row 2 of 3", "row 3 of 3"}
