"""Figures draw the JSON's numbers, and users' names as they are."""

import io
import subprocess
import sys
import warnings
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from slopeopt.questions.index.design import triangle_grid
from slopeopt.report import main_figure
from slopeopt.report.figures import triangle
from slopeopt.report.figures.catalogue import charts_of
from slopeopt.report.parts import answers


def chart(document, question, name):
    return next(chart.figure for chart in charts_of(question, answers(document)[question]) if chart.name == name)


def texts(svg):
    return {element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


def test_bars_and_marks_are_the_weights(result):
    part = answers(result("covariance"))["index"]
    (ax,) = main_figure("index", part).axes
    assert [bar.get_width() for bar in ax.patches] == list(part["weights"].values())
    assert list(ax.lines[0].get_xdata()) == list(part["baseline"]["weights"].values())
    assert ax.get_xlim()[0] < part["anderson"]["weights"]["b"] < 0


def test_the_frontier_marks_the_design_and_the_baseline(result):
    part = result("star")["sources"]
    curve, design, baseline = chart(result("star"), "sources", "frontier").axes[0].lines
    assert list(curve.get_ydata()) == [point["slope"] for point in part["frontier"]]
    marks = part["evidence"]["frontier"]
    assert design.get_xydata().tolist() == [[marks["design"], part["slope"]]]
    assert baseline.get_xydata().tolist() == [[marks["baseline"], part["baseline"]["slope"]]]


def test_the_heat_map_follows_the_ranking(result):
    part = result("star")["sources"]
    ax = chart(result("star"), "sources", "map").axes[0]
    sites = [label.get_text() for label in ax.get_yticklabels()]
    assert sites == [entry["site"] for entry in part["ranking"]]
    assert ax.collections[0].get_array().tolist() == [part["evidence"]["map"]["slope"][site] for site in sites]


def test_the_triangle_reads_points_in_the_order_that_they_are_written():
    np.testing.assert_array_equal(triangle.grid(8).T, triangle_grid(8))


@pytest.mark.parametrize("slopes", [[1.0] * 325, np.linspace(1e10, 2e10, 325), np.linspace(1e-11, 2e-11, 325)])
def test_the_triangle_draws_flat_huge_and_tiny_slopes(result, slopes):
    part = result("composite")["index"]
    given = part["evidence"]["triangle"] | {"slope": list(slopes), "feasible": "0" * 4753}
    with warnings.catch_warnings(action="error", category=RuntimeWarning):
        levels = triangle.chart(part | {"evidence": {"triangle": given}}).figure.axes[0].collections[0].levels
    assert levels[0] <= min(slopes) and max(slopes) <= levels[-1] <= 2 * max(slopes)


def test_names_stay_text_in_saved_figures(files, hostile_names):
    made, outcomes, sites = files("hostile"), set(hostile_names[:3]), set(hostile_names[4:])
    for name in ("index_weights", "index_triangle", "index_frontier_weights"):
        assert outcomes <= texts(made[f"{name}.svg"])
    for name in ("sources_weights", "sources_ranking", "sources_map", "sources_spread"):
        assert sites <= texts(made[f"{name}.svg"])
        assert made[f"{name}.pdf"].startswith(b"%PDF")


def test_a_later_savefig_keeps_names_literal_and_is_silent(result):
    part, before = answers(result("hostile"))["index"], dict(matplotlib.rcParams)
    weights = dict(zip(["$x^2$", r"$\bad{$", "हिन्दी \U00013000"], part["weights"].values(), strict=True))
    figure, out = main_figure("index", part | {"weights": weights}), io.BytesIO()
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert figure._repr_png_().startswith(b"\x89PNG")
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(out, format="svg", bbox_inches="tight")
    assert set(weights) <= texts(out.getvalue())
    assert dict(matplotlib.rcParams) == before


@pytest.mark.parametrize("name", ["weights", "ranking", "map"])
def test_eighty_names_do_not_overlap(result, name):
    figure = chart(result("eighty"), "sources", name)
    figure.draw_without_rendering()
    labels = figure.axes[0].get_yticklabels()
    boxes = [label.get_window_extent() for label in labels]
    assert len(labels) == 80 and labels[0].get_fontsize() >= 6.5
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))
    assert min(box.x0 for box in boxes) >= 0


def test_figures_leave_pyplot_alone():
    code = (
        "import sys, slopeopt.report.files, slopeopt.report.figures.triangle; print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"
