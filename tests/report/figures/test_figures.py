"""Figures draw the JSON's numbers, and users' names as they are."""

import io
import subprocess
import sys
import warnings
from itertools import pairwise
from xml.etree import ElementTree

import matplotlib
import pytest
from makers import part_of

from slopeopt.report import main_figure
from slopeopt.results.registry import view_of


def chart(document, question, name):
    view = view_of(question)
    return next(chart.figure for chart in view.charts(view.read(part_of(document, question))) if chart.name == name)


def texts(svg):
    return {element.text for element in ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")}


@pytest.mark.slow
def test_the_mean_and_the_median_share_an_axis(result):
    part = part_of(result("continuous"), "slope")
    mean, ols = part["rows"]
    rows = [mean, mean | {"estimand": "median", "slope": 5 * mean["slope"]}, ols]
    first, second, term, _ = main_figure(view_of("slope"), part | {"rows": rows}).axes
    assert first.get_xlim() == second.get_xlim() != term.get_xlim() and first.get_xlim()[1] > 5 * mean["slope"]


def test_bars_and_marks_are_the_weights(result):
    part = part_of(result("covariance"), "index")
    (ax,) = main_figure(view_of("index"), part).axes
    assert [bar.get_width() for bar in ax.patches] == list(part["weights"].values())
    assert list(ax.lines[0].get_xdata()) == list(part["baseline"]["weights"].values())
    assert ax.get_xlim()[0] < part["anderson"]["weights"]["b"] < 0


@pytest.mark.slow
def test_the_frontier_marks_the_design_and_the_baseline(result):
    part = result("star")["sources"]
    curve, design, baseline = chart(result("star"), "sources", "frontier").axes[0].lines
    assert list(curve.get_ydata()) == [point["slope"] for point in part["frontier"]]
    marks = part["evidence"]["frontier"]
    assert design.get_xydata().tolist() == [[marks["design"], part["slope"]]]
    assert baseline.get_xydata().tolist() == [[marks["baseline"], part["baseline"]["slope"]]]


@pytest.mark.slow
def test_the_heat_map_follows_the_ranking(result):
    part = result("star")["sources"]
    ax = chart(result("star"), "sources", "map").axes[0]
    sites = [label.get_text() for label in ax.get_yticklabels()]
    assert sites == [entry["site"] for entry in part["ranking"]]
    assert ax.collections[0].get_array().tolist() == [part["evidence"]["map"]["slope"][site] for site in sites]


@pytest.mark.slow
def test_names_stay_text_in_saved_figures(files, hostile_names):
    made, outcomes, sites = files("hostile"), set(hostile_names[:3]), set(hostile_names[4:])
    for name in ("index_weights", "index_triangle", "index_frontier_weights"):
        assert outcomes <= texts(made[f"{name}.svg"])
    for name in ("sources_weights", "sources_ranking", "sources_map", "sources_spread"):
        assert sites <= texts(made[f"{name}.svg"])
        assert made[f"{name}.pdf"].startswith(b"%PDF")


@pytest.mark.slow
def test_a_later_savefig_keeps_names_literal_and_is_silent(result):
    part, before = part_of(result("hostile"), "index"), dict(matplotlib.rcParams)
    weights = dict(zip(["$x^2$", r"$\bad{$", "हिन्दी \U00013000"], part["weights"].values(), strict=True))
    figure, out = main_figure(view_of("index"), part | {"weights": weights}), io.BytesIO()
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert figure._repr_png_().startswith(b"\x89PNG")
        with matplotlib.rc_context({"svg.fonttype": "none"}):
            figure.savefig(out, format="svg", bbox_inches="tight")
    assert set(weights) <= texts(out.getvalue())
    assert dict(matplotlib.rcParams) == before


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weights", "ranking", "map"])
def test_eighty_names_do_not_overlap(result, name):
    figure = chart(result("eighty"), "sources", name)
    figure.draw_without_rendering()
    labels = figure.axes[0].get_yticklabels()
    boxes = [label.get_window_extent() for label in labels]
    assert len(labels) == 80 and labels[0].get_fontsize() >= 6.5
    assert all(upper.y0 >= lower.y1 for upper, lower in pairwise(boxes))
    assert min(box.x0 for box in boxes) >= 0


@pytest.mark.slow
def test_figures_leave_pyplot_alone():
    modules = "slopeopt.report.render.files, slopeopt.report.figures.triangle"
    code = f"import sys, {modules}; print('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "False"


@pytest.mark.slow
def test_an_error_design_is_drawn_in_its_error(result):
    document, error = result("planned"), result("planned")["sources"]["error"]
    assert f"expected error {error['total']:.3g}, baseline" in chart(document, "sources", "weights").get_suptitle()
    bars = chart(document, "sources", "error").axes[0].patches
    assert [bar.get_width() for bar in bars] == [error[key] for key in ("sampling", "violation", "total")]
    assert chart(document, "sources", "frontier").axes[0].get_ylabel() == "Expected error"


@pytest.mark.slow
def test_a_frontier_over_the_error_names_its_axis(result):
    (ax,) = chart(result("forty"), "sources", "frontier").axes
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Limit on the expected error, in the outcome's units", "SLOPE")


@pytest.mark.slow
def test_a_backtest_names_a_few_sites_and_scatters_many(result, files, hostile_names):
    assert set(hostile_names[3:]) <= texts(files("planned")["sources_backtest.svg"])
    _, *groups = chart(result("forty"), "sources", "backtest").axes[0].lines
    misses = [[abs(row["baseline_miss"]), abs(row["miss"])] for row in result("forty")["sources"]["backtest"]["rows"]]
    assert sorted(point for group in groups for point in group.get_xydata().tolist()) == sorted(misses)


@pytest.mark.slow
def test_the_calibration_claims_no_prediction(files, page):
    assert "A check of the tangent, not a prediction" in texts(files("hostile")["slope_calibration.svg"])
    assert "Predicted" not in page("hostile").text
    assert b"predicted_bias" in files("hostile")["slope_calibration.csv"]
