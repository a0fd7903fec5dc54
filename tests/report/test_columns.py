"""Which keys a row has, --columns, --pivot and to_rows."""

import io
import json
import shutil
import subprocess
from pathlib import Path

import pandas
import pytest

import caching_cli as api
from tests.support import make_files

OLD = 9  # keys that every row has
WORST = "rate -K 4 -N 2:3 -M 25% --worst-case"


def table(outcome):
    assert outcome.code == 0, outcome.err
    return [line.split("\t") for line in outcome.out.splitlines()]


@pytest.mark.parametrize(
    ("line", "added"),
    [
        ("rate", ""),
        ("rate --active 0.5:1:0.5", "active"),
        ("rate --worst-case --converse", "converse gap converse_method worst_case"),
        ("converse --sizes 2MB,1MB", "sizes rate_bytes memory_bytes"),
        ("rate --scheme man --scheme arrays", "blocks classes rate_error array"),
        ("rate --scheme aligned --max-blocks 4", "blocks classes max_blocks"),
        ("rate --max-blocks 1:2", "blocks classes rate_error max_blocks array"),
        ("optimize", "converse gap converse_method levels blocks classes"),
    ],
)
def test_the_options_decide_the_keys_of_all_rows(caching, line, added):
    heading, *rows = table(caching(f"{line} -K 4 -M 1"))
    assert heading[OLD:] == added.split()
    assert {len(row) for row in rows} == {len(heading)}


@pytest.mark.parametrize("scheme", ["aligned", "arrays"])
def test_a_json_line_of_optimize_is_a_plan_with_its_own_names(caching, scheme):
    Path("c.csv").write_text("name,views\nc,1\na,9\nb,5\n")
    line = f"optimize --catalog c.csv -N 2:3 -K 4 -M 1 --max-blocks 4 --scheme {scheme}"
    rows = caching(f"{line} --format json").rows
    plans = [api.Plan.from_json(json.dumps(row)) for row in rows]
    assert [sorted(plan.names) for plan in plans] == [["a", "b"], ["a", "b", "c"]]
    assert [plan.placement.blocks for plan in plans] == [row["blocks"] for row in rows]
    chosen = caching(f"{line} --format json --columns array,format").rows
    assert chosen == [{"array": row.get("array"), "format": "caching-plan"} for row in rows]


def test_columns_may_be_any_keys_in_any_order(caching):
    line = "rate -K 4 -M 1:2 --columns"
    assert table(caching(f"{line} gap,blocks,Memory")) == [
        ["gap", "blocks", "memory"],
        ["0", "6", "1"],
        ["0", "1", "2"],
    ]
    assert caching(f"{line} blocks --format value").out == "6\n1\n"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("rate --columns rate,speed", "no column 'speed'"),
        ("rate --columns ''", "no column ''"),
        ("converse --columns gap", "no column 'gap'"),
        ("rate --columns gap -d 1,2", "leave out --demand"),
        ("rate --pivot --columns man", "no column 'man'"),
        ("rate --columns rate,users --format value", "one column"),
    ],
)
def test_wrong_columns_are_refused(caching, line, cause):
    caching(f"{line} -K 2 -M 1").check_error(2, cause)


def test_toml_keys(caching):
    Path("a.toml").write_text('pivot = true\ncolumns = ["users", "aligned", "converse"]\n')
    rows = caching("rate -K 2 -M 1 --config a.toml --format json").rows
    assert rows == [{"users": 2, "aligned": 0.5, "converse": 0.5}]


def test_a_pivot_has_the_rates_of_the_long_rows(caching):
    line = f"{WORST} --scheme coded --scheme aligned --converse --format json"
    long, outcome = caching(line).rows, caching(f"{line} --pivot")
    assert outcome.rows == [
        {
            **{key: plain[key] for key in ("files", "memory", "converse")},
            "coded": coded["rate"],
            "aligned": plain["rate"],
        }
        for coded, plain in zip(long[::2], long[1::2], strict=True)
    ]
    assert list(outcome.rows[0]) == ["files", "memory", "coded", "aligned", "converse"]
    assert "coded may go below" in outcome.err


@pytest.mark.parametrize(
    ("line", "heading"),
    [
        ("converse -K 2:3 -p zipf:0:1 -M 1", "users zipf converse"),
        ("optimize -K 3 -p 0.5:1:0.5 -M 1", "popularity aligned converse"),
        ("rate -K 3 -t 0:1,1 --scheme man --scheme man", "allocation man"),
        ("rate -K 3 -N 2:3 -M 1 --worst-case", "files aligned"),
        ("rate -K 8 -N 3 -M 1 --max-blocks 1 --max-blocks 4", "max_blocks best"),
        ("rate -K 8 -N 3 -M 1 --max-blocks 3:4", "max_blocks arrays"),
    ],
)
def test_a_pivots_columns(caching, line, heading):
    assert table(caching(f"{line} --pivot"))[0] == heading.split()


def test_a_table_for_a_paper(caching):
    line = "rate -K 30 -K 30 -N 30 -M 10 --worst-case --scheme man --scheme coded --converse"
    assert caching(f"{line} --pivot --format latex").out.splitlines() == [
        r"\begin{tabular}{rrr}",
        r"\toprule",
        r"$R_{\mathrm{man}}$ & $R_{\mathrm{coded}}$ & "
        r"$R_{\mathrm{converse}}^{\mathrm{uncoded}}$ \\",
        r"\midrule",
        *[r"1.818 & 1.818 & 1.818 \\"] * 2,
        r"\bottomrule",
        r"\end{tabular}",
    ]


def test_plain_latex_has_only_short_fractions(caching):
    assert "1987/2500" in caching("rate -K 4 -p 0.8 -M 3/4 --format latex").out
    assert "/" not in caching("rate -K 6 -p 0.85 -M 1 --format latex").out


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_compiles_and_all_schemes_fit_a_page(caching):
    lines = [f"{WORST} --scheme all", f"{WORST} --any-placement --converse", "rate -K 2 -t 0:1,1"]
    tables = "\n".join(caching(f"{line} --pivot --format latex").out for line in lines)
    head = r"\documentclass{article}\usepackage{booktabs}\textwidth6.5in\parindent0pt"
    Path("t.tex").write_text(rf"{head}\begin{{document}}{tables}\end{{document}}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "t.tex"], capture_output=True)
    assert done.returncode == 0
    assert b"Overfull" not in done.stdout


@pytest.mark.parametrize("pivot", [False, True])
def test_python_gives_the_commands_rows(caching, pivot):
    systems, schemes = [api.System(4, files=files) for files in (2, 3)], ["coded", "man"]
    options = {"memory": "25%", "scheme": schemes, "worst_case": True, "converse": True}
    rows = api.to_rows(api.sweep(api.rate, system=systems, **options), pivot=pivot)
    line = f"{WORST} --scheme coded --scheme man --converse --format json {'--pivot' * pivot}"
    assert json.dumps(rows) == json.dumps(caching(line).rows)


def test_every_verbs_results_make_a_data_frame(folder):
    system, message = api.System(2), io.BytesIO()
    results = [
        api.optimize(system, 1),
        api.converse(system, 1),
        api.place(make_files(folder, 900, 900), "store", users=2, memory=1),
        api.deliver("store", [1, 2], message),
        api.decode("store/user-1.cache", io.BytesIO(message.getvalue()), io.BytesIO()),
        api.inspect("store"),
        api.simulate(users=2, memory=1, file_bytes=900),
        *api.explain("store", [1, 2]),
        *api.subfiles("store/user-1.cache"),
    ]
    rows = api.to_rows(results)
    assert len({tuple(row) for row in rows}) == 1
    assert len(json.loads(json.dumps(rows))) == len(results)
    assert list(pandas.DataFrame(rows).rate.dropna()) == [0.5] * 4
    assert api.to_rows(results[2], columns=["users"]) == [{"users": 2}]
    with pytest.raises(api.ParameterError, match="not a System"):
        api.to_rows(system)
