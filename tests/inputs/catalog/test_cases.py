"""Small files in the shape of real exports and traces, through the command line."""

from pathlib import Path

import pytest

CASES = Path(__file__).with_name("cases")
RIGHT = [
    ("percent-beside-views.csv", "--popularity-column VISUALIZAÇÕES", [900, 100]),
    ("percent-beside-clicks.csv", "--popularity-column clicks", [900, 100]),
    ("comment-count.csv", "--popularity-column watched", [900, 100]),
    ("total-first-soft-hyphens.csv", "", [900, 100]),
    ("total-first-soft-hyphens.csv", "--popularity-column aufrufe", [900, 100]),
    ("total-first-unknown-label.csv", "--total-row first", [900, 100]),
    ("uniq-numeric-ids.txt", "", [9, 1]),
    ("uniq-equal-counts.txt", "", [9, 3, 3]),
    ("uniq-comma-in-key.txt", "", [9, 1]),
    ("uniq-comma-in-title.txt", "", [6, 3, 1]),
    ("views-beside-views-per-user.csv", "", [900, 100]),
    ("footer.csv", "", [900, 100]),
    ("total-above-listed-rows.csv", "", [900, 100]),
    ("spaces.txt", "--name-column 2 --popularity-column 3", [900, 100]),
    ("repeated-names.tsv", "--repeats sum", [900, 100]),
    ("trace.txt", "--name-column 2", [3, 1]),
    ("ratings.dat", "--name-column 2", [3, 1]),
    ("access.log", "", [3, 1]),
]


def rate(caching, name, options=""):
    flag = "--requests" if name in ("trace.txt", "ratings.dat", "access.log") else "--catalog"
    return caching(f"rate -K 2 -M 0 {flag} '{CASES / name}' {options} --format json")


@pytest.mark.parametrize(("name", "options", "weights"), RIGHT)
def test_the_right_rate(caching, name, options, weights):
    (row,) = rate(caching, name, options).rows
    chances = [weight / sum(weights) for weight in weights]
    assert row["popularity"] == pytest.approx(chances)
    assert row["rate"] == pytest.approx(2 - sum(chance**2 for chance in chances))


def test_every_case_is_tried():
    assert {name for name, _, _ in RIGHT} == {path.name for path in CASES.iterdir()}


@pytest.mark.parametrize(
    ("name", "question"),
    [
        ("percent-beside-views.csv", "-column from 2 ('Visualizações'), 3 ('Taxa de cliques (%)')"),
        ("percent-beside-clicks.csv", "--popularity-column from 2 ('clicks'), 3 ('Bounce rate"),
        ("comment-count.csv", "--popularity-column from 2 ('watched'), 3 ('comment_count')"),
        ("total-first-unknown-label.csv", "give --total-row first to skip it"),
        ("spaces.txt", "--popularity-column from 3 ('900'), 4 ('0'); and several columns could be"),
        ("repeated-names.tsv", "--repeats sum"),
        ("trace.txt", "--name-column from 1 ('1'), 2 ('7'), 3 ('10')"),
    ],
)
def test_in_doubt_it_asks(caching, name, question):
    rate(caching, name).check_error(1, question)


def test_one_line_says_which_columns_were_used(caching):
    (line,) = rate(caching, "views-beside-views-per-user.csv").err.splitlines()
    assert line.startswith("caching: note: ")
    assert "name from column 1 ('Page path'), popularity from column 2 ('Views')" in line
    assert "not used: 3 ('Views per active user'), 4 ('Event count')" in line
    assert rate(caching, "views-beside-views-per-user.csv", "-q").err == ""
    assert rate(caching, "total-first-soft-hyphens.csv").err == ""


def test_a_footer_gets_a_warning(caching):
    assert "line 5: skipped 'Showing top 2 results'" in rate(caching, "footer.csv").err


def test_a_web_logs_names(caching):
    assert rate(caching, "access.log").rows[0]["names"] == ["media/a.mp4", "media/b c.mp4"]


def test_a_web_log_is_no_catalog(caching):
    caching(f"rate -K 2 -M 0 --catalog '{CASES}/access.log'").check_error(1, "--requests")


@pytest.mark.parametrize(
    ("keys", "popularity"),
    [
        (f"catalog = '{CASES}/repeated-names.tsv'\nrepeats = 'sum'", 0.9),
        (f"catalog = '{CASES}/total-first-unknown-label.csv'\n'Total_\u00adrow' = 'First'", 0.9),
        (f"requests = ['{CASES}/trace.txt', '{CASES}/trace.txt']\nname-column = 2", 0.75),
    ],
    ids=["repeats", "total", "requests"],
)
def test_the_options_are_toml_keys(caching, keys, popularity):
    Path("run.toml").write_text(keys, "utf-8")
    (row,) = caching("rate -K 2 -M 0 --config run.toml --format json").rows
    assert row["popularity"][0] == popularity
