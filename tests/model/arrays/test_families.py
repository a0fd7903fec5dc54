import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from caching_cli import ParameterError
from caching_cli.model.arrays.families import Grid
from tests.model.arrays import naive

each_array = pytest.mark.parametrize(
    ("array", "rows"), naive.SMALL, ids=[str(a) for a, _ in naive.SMALL]
)


@each_array
def test_an_array_is_its_definition_and_keeps_the_rule(array, rows):
    assert naive.rows_of(array) == rows
    assert naive.keeps_the_rule(rows)
    slots = {cell for row in rows for cell in row} - {None}
    assert (array.classes, array.blocks, set(range(array.slots))) == (
        len(rows[0]),
        len(rows),
        slots,
    )
    stars = [column.count(None) for column in zip(*rows, strict=True)]
    assert [array.count_held(index) for index in range(array.classes)] == stars
    assert array.share * len(rows) == max(stars)


@each_array
def test_the_length_is_the_sum_over_the_slots(array, rows):
    source = random.Random(0)
    loads = [[source.randrange(top) for _ in rows[0]] for top in (1, 2, 2, 2, 3, 3, 5, 1000) * 5]
    expected = [float(naive.length(rows, each)) for each in loads]
    assert array.length(np.array(loads, float)).tolist() == pytest.approx(expected, abs=1e-9)


def test_rough_lengths_are_right_on_average():
    loads = np.random.default_rng(0).integers(0, 3, (3000, 24)).astype(float)
    shuffled = naive.table(naive.rows_of(Grid(6, 4))[::-1])
    for array in (Grid(6, 4), shuffled):
        assert array.rough_length(loads).mean() == pytest.approx(array.length(loads).mean(), 2e-3)


@settings(max_examples=400)
@given(
    st.lists(
        st.lists(st.none() | st.integers(0, 4), min_size=3, max_size=3), min_size=1, max_size=3
    )
)
def test_just_the_tables_that_keep_the_rule_are_taken(rows):
    if naive.keeps_the_rule(rows) and any(cell is not None for row in rows for cell in row):
        assert naive.table(rows).length(np.array([[3.0, 1, 2]])) == pytest.approx(
            float(naive.length(rows, [3, 1, 2]))
        )
    else:
        with pytest.raises(ParameterError):
            naive.table(rows)
