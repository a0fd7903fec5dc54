import io
from pathlib import Path

import pytest

import caching_cli as api
from caching_cli.model.arrays.families import Conjugate, Grid, Subsets

PLAIN = "* 1 2\n1 * 3\n2 3 *\n"


@pytest.mark.parametrize(
    "data",
    [
        PLAIN.encode(),
        PLAIN.replace(" ", ",").replace("\n", "\r\n").encode("utf-8-sig"),
        PLAIN.replace(" ", "\t").encode("utf-16"),
        b"# from a paper\n\n*; 0; 1\n0; *; 2\n1; 2; *",
        b"[['*', 10, 20],\n [10, '*', 30],\n [20, 30, '*']]\n",
        "\u2217 1 2\n1 \u2217 3\n2 3 \u2217\n".encode(),
        rb"""\begin{array}{c|cc} % three users
            \ast & 1 & 2 \\ \hline
            1 & $*$ & 3 \\ 2 & 3 & \star
        \end{array}""",
    ],
)
def test_ways_to_write_one_array(data):
    assert api.read_array(io.BytesIO(data)) == Subsets(3, 1)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("* 1 2\n1 * 3\n3 2 *\n", "slot 2 is at line 1, column 3 and at line 3, column 2, but"),
        ("# note\n1 2\n* 1\n", "at line 2, column 1 and at line 3, column 2, but then line 2, col"),
        (
            "1 1\n* *\n",
            "line 1, column 1 and at line 1, column 2, but a slot may stand only once in a row",
        ),
        ("1 *\n1 *\n", "only once in a column"),
        ("* 1\n1\n", "line 2: 1 cells, where line 1 has 2"),
        ("* 1\n1 x\n", "line 2, column 2: 'x' is no cell"),
        ("*,,1\n1,*,*\n", "line 1, column 2: '' is no cell"),
        ("* -1\n-1 *\n", "'-1' is no cell"),
        ("* *\n* *\n", "needs a slot"),
    ],
)
@pytest.mark.parametrize("line", ["inspect array", "rate --array array", "simulate --array array"])
def test_a_wrong_array_is_refused_with_the_cause(caching, line, text, cause):
    Path("array").write_text(text)
    caching(line).check_error(1, cause)


@pytest.mark.parametrize("array", [Subsets(6, 4), Grid(3, 4), Conjugate(Grid(3, 3))], ids=str)
def test_a_written_array_reads_back(folder, array):
    api.write_array(array, "array")
    assert api.read_array("array") == array
    with pytest.raises(api.ParameterError, match="exists"):
        api.write_array(array, "array")


def test_optimize_writes_the_array_that_it_rated(caching):
    system = "-K 12 -N 12 -M 4 --format json"
    (best,) = caching(f"optimize {system} --max-blocks 30 --write-array array").rows
    (found,) = caching("inspect array --format json").rows
    assert (found["kind"], found["blocks"], found["classes"], found["slots"]) == (
        "array",
        27,
        12,
        54,
    )
    (again,) = caching(f"rate {system} --array array").rows
    assert (again["scheme"], again["rate"]) == ("arrays", best["rate"])
    (alone,) = caching("rate --array array -N 12 --worst-case --format json").rows
    assert (alone["users"], alone["memory"], alone["rate"]) == (12, 4, found["rate"])
    caching(f"optimize {system} --scheme cutoff --write-array other").check_error(2, "no array")
    caching(f"rate {system} --scheme cutoff --array array").check_error(2, "uses no array")
    caching(f"rate {system} --max-blocks 9 --array array").check_error(2, "past --max-blocks")
    assert not Path("other").exists()
