"""The figures of `plot`, measured in pixels."""

from fractions import Fraction
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

from caching_cli import ParameterError, System, converse, plot, rate, sweep
from caching_cli.report.plots.figure import draw
from caching_cli.report.plots.picture import Axis, Picture, Series

MEMORIES = [Fraction(step, 24) for step in range(49)]
SIX = System(6, 0.85)


def check_nothing_covers_a_curve(figure):
    figure.draw_without_rendering()
    axes, share = figure.axes[0], np.linspace(0, 1, 200)[:, None, None]
    corners = [line.get_transform().transform(line.get_xydata()) for line in axes.lines]
    dots = np.concatenate([(c[:-1] + share * np.diff(c, axis=0)).reshape(-1, 2) for c in corners])
    things = [axes.get_legend(), axes.title, *axes.texts, *axes.child_axes]
    boxes = [thing.get_tightbbox() for thing in things]
    for box in boxes:
        assert not box.count_contains(dots)
        assert figure.bbox.padded(1).count_contains(box.corners()) == 4
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert axes.bbox.width > 5 * figure.dpi
    assert axes.bbox.height > 0.7 * figure.bbox.height


@pytest.mark.parametrize("count", [1, 3, 7, 14, 40])
def test_no_legend_covers_any_number_of_lines(count):
    heights = np.random.default_rng(count).random((count, 4))
    series = [Series("man", f"curve {n}", list(row)) for n, row in enumerate(heights)]
    figure = draw(Picture("title", "rate", [Axis("x", "", range(4))], series))
    assert len(figure.axes[0].get_legend().texts) == count
    check_nothing_covers_a_curve(figure)


def test_the_papers_memory_figure_has_its_inset_and_legend_inside():
    schemes = ["aligned", "uniform", "separate"]
    figure = plot(sweep(rate, system=SIX, memory=MEMORIES, scheme=schemes, converse=True))
    assert (len(figure.axes[0].child_axes), figure.get_figwidth()) == (1, 6.4)
    check_nothing_covers_a_curve(figure)


@pytest.mark.parametrize(("users", "labels"), [(6, 4), (20, 5)])
def test_allocations_stand_upright_and_apart(users, labels):
    systems = [System(users, Fraction(share, 20)) for share in range(10, 21)]
    figure = plot(sweep(rate, system=systems, memory=1))
    assert len(figure.axes[0].texts) >= labels
    assert not any(text.get_rotation() for text in figure.axes[0].texts)
    check_nothing_covers_a_curve(figure)


def test_a_surface_lies_below_its_legend():
    grid = list(product(range(5), repeat=2))
    figure = plot(sweep(rate, system=System(4, 0.8), allocation=grid), memory="3/4")
    (legend,), surface = figure.legends, figure.axes[0].collections[0]
    assert legend.texts[1].get_text() == "$t$ = (2, 1), rate 0.7948"
    corners = np.concatenate([path.vertices for path in surface.get_paths()])
    assert surface.get_transform().transform(corners)[:, 1].max() < legend.get_window_extent().y0


def test_nothing_is_written_on_a_heat_map():
    systems = [System(users) for users in range(2, 8)]
    figure = plot(sweep(rate, system=systems, memory=MEMORIES[::8]))
    axes = figure.axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("users $K$", "cache size $M$ (files)")
    texts = [text for text in figure.findobj(Text) if text.get_visible() and text.get_text()]
    assert not any(text.get_window_extent().overlaps(axes.bbox) for text in texts)


def test_a_scheme_looks_the_same_in_every_picture():
    def looks(*schemes):
        lines = plot(sweep(rate, system=SIX, memory=[0, 1], scheme=schemes)).axes[0].lines
        return {line.get_label(): (line.get_color(), line.get_marker()) for line in lines}

    assert looks("man", "separate").items() < looks("separate", "aligned", "man").items()


def test_results_may_come_in_any_order_and_at_different_points():
    results = [rate(SIX, 2), converse(SIX, 0), rate(SIX, 0), converse(SIX, 1)]
    lines = plot(results).axes[0].lines
    assert {line.get_label(): list(line.get_xdata()) for line in lines} == {
        "aligned": [0, 2],
        "converse": [0, 1],
    }


def test_python_saves_the_very_file_that_the_command_does(caching):
    caching("rate -K 4 -N 2:5 -M 25% --worst-case --plot shell.svg")
    systems = [System(4, files=files) for files in range(2, 6)]
    results = sweep(rate, system=systems, memory="25%", worst_case=True, converse=True)
    figure = plot(results, Path("python.svg"))
    assert Path("python.svg").read_bytes() == Path("shell.svg").read_bytes()
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("results", "options", "cause"),
    [
        ([], {}, "no results"),
        ([1.5], {}, "not a float"),
        (rate(System(3, files=3), 1), {}, "nothing is swept"),
        ([rate(SIX, 0), rate(SIX, 1)], {"over": "colour"}, "cannot be swept"),
        ([rate(SIX, 0), rate(SIX, 1)], {"over": "users"}, "several rates"),
        ([rate(SIX, 0), rate(SIX, 1)], {"memory": 1}, "grid of two allocations"),
        ([rate(SIX, 0), rate(SIX, 1)], {"path": "a.gif"}, "png"),
    ],
)
def test_what_cannot_be_drawn(results, options, cause):
    with pytest.raises(ParameterError, match=cause):
        plot(results, **options)
