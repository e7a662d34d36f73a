"""Sentences and figures that only some answers have, read from the public results."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, labelled, shares, summary, summary_study, trial, trial_study

from slopeopt import Study, Tilt, Uncertainty, design_index, design_recruitment, design_sources, slope
from slopeopt.report import report_files
from slopeopt.report.formats import number
from slopeopt.results.document import document
from slopeopt.results.registry import all_views

FRAME = trial(rows=600)
STUDY = trial_study(FRAME)
PAIR = {"source": "east", "target": "west"}
FEW = Uncertainty(draws=20, folds=2, jobs=1)


def said(result):
    return " ".join(repr(result).split())


@pytest.fixture
def reported(parse):
    """The page of a result, as `--out` writes it."""

    def page(**results):
        whole = document("Title", {name: result.to_dict() for name, result in results.items()})
        return parse(report_files(whole, all_views())["report.html"].decode())

    return page


def test_a_notebook_shows_the_weights_and_names_as_text(parse):
    table = pd.DataFrame(np.diag([1.0, 3.0]), index=["<b>", "c"], columns=["<b>", "c"])
    page = parse(design_index(covariance=table)._repr_html_())
    (rows,) = (rows for name, rows in page.tables.items() if name.endswith("weights"))
    assert [(row[0], float(row[1])) for row in rows[1:]] == [("<b>", 0.75), ("c", 0.25)]
    assert "b" not in page.tags and "html" not in page.tags


def test_one_row_gives_its_error_and_bias_in_full():
    found = slope(STUDY, **PAIR, violation=0.2, uncertainty=FEW)
    (row,) = found.to_dict()["rows"]
    error = {key: number(row["error"][key]) for key in ("total", "sampling", "violation")}
    assert "error is {total}: {sampling} from sampling and {violation} from the violation.".format(**error) in said(
        found
    )
    assert f"interval for the target's own value is {number(row['error']['interval'][0])} to" in said(found)
    assert f"observed value less the estimate is {number(row['calibration']['bias'])} (95% interval" in said(found)


def test_margins_give_a_range_of_slopes():
    table = pd.DataFrame({"p": list("aabb"), "q": list("xyxy"), "n": 50, "mean": 0.0, "sd": [1.0, 2, 2, 1]})
    target = {"margins": {"p": {"a": 1, "b": 1}, "q": {"x": 1, "y": 1}}}
    assert "it runs from 1 to 4." in said(slope(Study(summary=table, covariates=["p", "q"]), target=target))
    found = slope(
        Study(summary=table[:3], covariates=["p", "q"]),
        target={"margins": {"p": {"a": 3, "b": 1}, "q": {"x": 3, "y": 1}}},
    )
    assert found.rows.slope_range[0] == pytest.approx([2.5, 2.5]) and "the true range may be wider" in said(found)


def test_a_stratum_that_runs_out_is_named():
    plan = design_recruitment(summary_study(summary(1).assign(sd=[1.0, 2, 3])), n=10, available={"g0": 4})
    assert "Also at its limit: available: g0 <= 4 people." in said(plan)


def test_only_the_first_prices_are_spelt_out():
    rules = [f"y{i} <= 0.05" for i in range(7)]
    assert "Of the other priced constraints, 2 bind too." in said(
        design_index(covariance=labelled(np.eye(9)), constraints=rules)
    )


def test_a_planned_site_that_is_not_needed():
    found = design_sources(STUDY, target="west", objective="error", violation=0.1, planned={"tiny": 2}, choose=1)
    assert found.weights["tiny"] == 0 and "It uses no planned site." in said(found)


@pytest.mark.slow
def test_the_methods_name_each_choice_about_the_data(reported):
    scale = {name: {"mean": 0, "sd": 2} for name in OUTCOMES}
    keys = {"covariates": ["x", "w"], "bins": {"x": [0.25], "w": 2}, "shrink": True, "overlap": "trim"}
    study = trial_study([FRAME[:300], FRAME[300:]], standardize=scale, **keys)
    tilt = Tilt(lambda y, x, gamma: np.exp(gamma * y))
    found = slope(study, **PAIR, estimand=["mean", "trimmed_mean(0.1)"], violation=0.25, tilt=tilt, uncertainty=FEW)
    text = " ".join(reported(slope=found).text.split())
    for sentence in (
        "stacked by column name, with sites given by 'site'",
        "standardised with fixed means and SDs",
        "The covariate 'x' was cut at 0.25.",
        "The covariate 'w' was cut into 2 quantile groups.",
        "variances and covariances were shrunk",
        "does not cover were trimmed",
        "in place of the exponential one",
        "The violation's size was set to 0.25.",
        "not adjusted for multiple comparisons",
    ):
        assert sentence in text


@pytest.mark.slow
def test_the_page_of_a_plan_from_a_wide_frame(reported):
    people = pd.DataFrame({"x": np.linspace(-1, 1, 30)} | {f"note{i}": i for i in range(11)})
    plan = design_recruitment(trial_study(FRAME, covariates="x"), source="east", reference=people, n=7)
    text = " ".join(reported(recruitment=plan).text.split())
    assert "of the frame's 12 columns. The CSV file has all" in text
    assert "The minimum detectable effect was for 80% power" in text


@pytest.mark.slow
def test_draws_from_a_summary_are_not_called_a_bootstrap(reported):
    found = slope(summary_study(summary(2)), source="s0", target=shares(1, 1, 1), threshold=0.1, uncertainty=FEW)
    assert "20 draws from the sampling distributions of the summary's moments" in " ".join(
        reported(slope=found).text.split()
    )


@pytest.mark.slow
def test_many_pairs_are_a_heat_map_with_the_least_sensitive_source_first():
    found = slope(summary_study(summary(10)))
    ax = found.plot().axes[0]
    table = found.rows.pivot(index="source", columns="target", values="slope")
    sources, targets = (
        [label.get_text() for label in labels] for labels in (ax.get_yticklabels(), ax.get_xticklabels())
    )
    assert sources == table.mean(axis=1).sort_values().index.tolist()
    assert targets == sorted(targets)
    np.testing.assert_allclose(ax.collections[0].get_array().filled(np.nan), table.loc[sources, targets])


@pytest.mark.slow
def test_a_heat_map_of_one_value_keeps_a_scale():
    ax = slope(summary_study(summary(10).assign(sd=2.0))).plot().axes[0]
    assert ax.collections[0].get_clim() == pytest.approx((0, 8))


@pytest.mark.parametrize(
    ("name", "shown"),
    [("a" * 30 + "z" * 30, "a" * 15 + "…" + "z" * 14), ("漢" * 20 + "字" * 20, "漢" * 7 + "…" + "字" * 6)],
)
def test_a_long_name_loses_its_middle(name, shown):
    table = pd.DataFrame(np.eye(2), index=[name, "b"], columns=[name, "b"])
    assert shown in [label.get_text() for label in design_index(covariance=table).plot().axes[0].get_yticklabels()]


def test_a_character_that_the_default_font_lacks_brings_in_another():
    """Matplotlib ships STIX, which has this script capital."""
    table = pd.DataFrame(np.eye(2), index=["\u2a2f\U0001d49c", "b"], columns=["\u2a2f\U0001d49c", "b"])
    label = design_index(covariance=table).plot().axes[0].get_yticklabels()[0]
    assert len(label.get_fontfamily()) > 2


def test_a_plans_own_baseline_is_marked():
    baseline = {"g0": 0.5, "g1": 0.3, "g2": 0.2}
    ax = design_recruitment(STUDY, source="east", baseline=baseline).plot().axes[0]
    names = [label.get_text().removeprefix("group=") for label in ax.get_yticklabels()]
    (squares,) = (line for line in ax.lines if line.get_marker() == "s")
    assert dict(zip(names, squares.get_xdata(), strict=True)) == baseline


def test_a_terminal_is_shown_progress_and_gets_the_same_answer(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    quiet = slope(STUDY, **PAIR, uncertainty=FEW).to_dict()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    assert slope(STUDY, **PAIR, uncertainty=FEW).to_dict() == quiet
    assert "Bootstrap" in terminal.getvalue() and "100%" in terminal.getvalue()


@pytest.mark.slow
def test_the_page_of_several_pairs_under_another_objective(reported):
    keys = {"source": ["east", "north"], "target": "west", "violation": 0.2, "frontier": "a >= ?", "at": [0.5, 0.9]}
    text = " ".join(reported(index=design_index(STUDY, across="regret", **keys)).text.split())
    assert "Each is shown in the pair where its total is largest." in text


@pytest.mark.slow
def test_a_backtest_marks_the_site_that_its_interval_missed():
    table = pd.DataFrame({"site": list("pqrstu"), "n": 50, "mean": [0.0, 0, 0, 0, 3, 0], "sd": [1, 1, 1, 1, 2, 1]})
    keys = {"target": "u", "combine": "averaged", "violation": 0.01, "backtest": True}
    found = design_sources(Study(summary=table, site="site"), **keys)
    assert [row["covered"] for row in found.to_dict()["backtest"]["rows"]] == [True] * 4 + [False]
    whole = document("Title", {"sources": found.to_dict()})
    (figure,) = (svg for name, svg in report_files(whole, all_views()).items() if name.endswith("backtest.svg"))
    assert b"Outside the design" in figure
