"""Reports on tables of effects and on ratios, and the forest plot of any choice of sources."""

import csv
import io
import math
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import slopeopt
from slopeopt.report import answer_text
from slopeopt.report.figures import forest, slope
from slopeopt.report.figures.axes import RatioLocator
from slopeopt.report.figures.canvas import figure_files
from slopeopt.report.render.export import as_csv
from slopeopt.report.render.page import fragment, methods_paragraphs
from slopeopt.report.render.terminal import summary
from slopeopt.results.document import document
from slopeopt.results.registry import all_views, view_of

pytestmark = pytest.mark.filterwarnings("ignore::slopeopt.SlopeoptWarning")

SOURCES = view_of("sources")
NAMES = ["=1+1", r"$\bad{$", "A long name, " * 5 + "1998", "d", "e"]
LOGS, ERRORS = np.array([-0.9, -0.2, -0.6, 0.1, -0.4]), np.array([0.2, 0.1, 0.3, 0.15, 20.0])
Z = 1.959964
FEW = slopeopt.Uncertainty(draws=10, jobs=1)
LIST = {"attributes": {"x": dict(zip("abcd", range(4), strict=True))}, "similar": ["x"]}
NO_PEOPLE = re.compile(r"\b([Rr]ows?|strat\w+|[Pp]eople|SLOPE|None|nan)\b|n/a")


def effects(estimates=LOGS, errors=ERRORS, names=NAMES, measure="difference", **columns):
    table = pd.DataFrame({"site": names, "estimate": estimates, "se": errors, **columns})
    return slopeopt.Study(effects=table, site="site", measure=measure)


def events(measure="risk_ratio"):
    table = pd.DataFrame({"site": list("abcd"), "events_t": [20, 30, 45, 90], "events_c": [40, 50, 50, 60]})
    arms = {"arm": "t", "control": "c", "contrast": True, "measure": measure}
    return slopeopt.Study(summary=table.assign(n_t=200, n_c=200), site="site", **arms)


def least_error(study, **settings):
    return slopeopt.design_sources(study, objective="error", **settings).to_dict()


@cache
def of_ratios():
    return least_error(effects(measure="risk_ratio"))


def everything(question, data):
    """The terminal, the notebook's tables without their tags, and the methods."""
    whole, view = document(None, {question: data}), view_of(question)
    tables = re.sub(r"<[^>]*>", " ", fragment(view, view.read(data)))
    return "\n".join([summary(whole, all_views()), tables, *methods_paragraphs(whole, all_views())])


def table(question, data, name):
    view = view_of(question)
    (found,) = (each for each in view.tables(view.read(data)) if each.name == name)
    return list(csv.DictReader(io.StringIO(as_csv(found).decode("utf-8-sig"))))


def plot(data):
    (chart,) = forest.charts(SOURCES.read(data))
    (ax,) = chart.figure.axes
    return ax, [label.get_text() for label in ax.get_yticklabels()], [text.get_text() for text in ax.texts]


def test_the_table_has_each_trial_and_each_summary():
    data = of_ratios()
    rows = table("sources", data, "forest")
    assert [row["kind"] for row in rows] == ["site"] * 5 + ["design", "baseline", "average"]
    by_name = {row["name"].removeprefix("'"): row for row in rows}
    for name, log, error in zip(NAMES, LOGS, ERRORS, strict=True):
        found = [float(by_name[name][key]) for key in ("estimate", "ratio", "ratio_low", "ratio_high", "weight")]
        assert found == pytest.approx([log, *np.exp([log, log - Z * error, log + Z * error]), data["weights"][name]])
    assert "'=1+1" in [row["name"] for row in rows]
    assert float(rows[6]["ratio"]) == pytest.approx(math.exp(np.average(LOGS, weights=ERRORS**-2)))
    assert [float(rows[5][f"ratio_{end}"]) for end in ("low", "high")] == pytest.approx(data["ratio"]["interval"])


@pytest.mark.slow
def test_ratios_are_drawn_on_a_log_axis_with_squares_by_weight():
    data = of_ratios()
    ax, names, texts = plot(data)
    assert ax.get_xscale() == "log" and 1 in ax.get_xticks()
    squares = next(each for each in ax.collections if len(each.get_offsets()) == 5)
    order = np.argsort(LOGS)
    assert squares.get_offsets()[:, 0].tolist() == pytest.approx(np.exp(LOGS[order]))
    weights = np.array([data["weights"][NAMES[i]] for i in order])
    assert squares.get_sizes()[weights > 0.1] / weights[weights > 0.1] == pytest.approx(
        squares.get_sizes().max() / weights.max()
    )
    assert names[0] == "=1+1" and len(names[1]) <= 24 and names[-1] == "Average of the trials"
    assert "0.41 (0.27 to 0.60)" in texts and "<0.1%" in texts
    # The interval of 'e' runs to 1e7, and has an arrow at each end in place of squashing the rest.
    assert ax.get_xlim()[1] < 100
    assert sorted(line.get_marker() for line in ax.lines if line.get_marker() in "<>" and len(line.get_xdata())) == [
        *"<>"
    ]
    assert rb"$\bad{$" in figure_files(ax.figure)["svg"]


@pytest.mark.slow
def test_every_one_of_many_trials_is_drawn_and_the_heaviest_are_named():
    generator, names = np.random.default_rng(0), [f"t{i}" for i in range(160)]
    data = least_error(effects(1e-8 * generator.normal(size=160), 1e-8 * generator.uniform(0.2, 1, 160), names))
    ax, shown, texts = plot(data)
    assert set(shown[:20]) == set(sorted(names, key=data["weights"].get)[-20:]) and "140 other trials" in shown
    assert {20, 140} <= {len(each.get_offsets()) for each in ax.collections}
    assert ax.figure.get_figheight() < 10 and "e\u221209" in " ".join(texts)


@pytest.mark.parametrize(
    ("low", "high", "ticks"),
    [
        (0.3, 3, [0.3, 0.5, 0.7, 1, 1.5, 2, 3]),
        (0.15, 6, [0.2, 0.5, 1, 2, 5]),
        (0.02, 20, [0.03, 0.1, 0.3, 1, 3, 10]),
        (0.88, 1.12, [0.9, 1, 1.1]),
        (2e-5, 3e4, [1e-4, 0.01, 1, 100, 1e4]),
    ],
)
def test_ticks_are_round_ratios(low, high, ticks):
    assert RatioLocator().tick_values(low, high) == pytest.approx(ticks)


def test_without_a_target_the_interval_predicts_one_trial():
    data = of_ratios()
    text, (low, high) = answer_text(SOURCES, data), np.exp(data["error"]["interval"])
    assert f"prediction interval for the risk ratio in one trial is {low:.4g} to {high:.4g}" in text
    low, high = np.exp(data["average"]["interval"])
    assert f"average risk ratio is {math.exp(data['estimate']):.4g} (95% interval {low:.4g} to {high:.4g})" in text
    assert "Errors are on the log scale." in text and "For a new trial like these" in text


@pytest.mark.parametrize(
    ("estimate", "error", "verdict"),
    [(0.1, 0.1, None), (2.0, 0.1, "by more than"), (2.0, 2.0, "though by no more than")],
)
def test_what_the_target_showed_stands_beside_the_prediction(estimate, error, verdict):
    data = least_error(effects([0, 0, estimate], [0.1, 0.1, error], list("abc")), target="c", violation=0.1)
    text = answer_text(SOURCES, data)
    limits = f"{estimate - Z * error:.4g} to {estimate + Z * error:.4g}"
    assert (
        f"The effect observed in the target is {estimate:g} (95% interval {limits}), against the predicted 0." in text
    )
    assert re.findall("It lies outside the predicted interval, (.*) its own", text) == [verdict] * bool(verdict)


def test_an_observed_value_with_no_interval_and_a_baseline_of_the_users_own():
    study = effects([0, 0, 2], [0.1] * 3, list("abc"))
    data = least_error(study, target="c", violation=0.1, baseline={"a": 1})
    text = answer_text(SOURCES, data | {"observed": data["observed"] | {"se": None, "interval": [None, None]}})
    assert "target is 2, against the predicted 0.\nIt lies outside the predicted interval.\n" in text
    assert "the weights given as the baseline" in text and "inverse-variance" not in text


@pytest.mark.slow
def test_a_planned_site_and_a_target_with_outcomes_in_part():
    frame = pd.DataFrame({"site": np.repeat(list("abc"), 40), "x": np.resize(["p", "q"], 120)})
    frame["y"] = np.where((frame["site"] == "a") & (frame["x"] == "q"), np.nan, 50 + np.sin(np.arange(120)))
    study = slopeopt.Study(frame, site="site", covariates=["x"], outcomes=["y"])
    data = least_error(study, target="a", violation=0.1, planned={"next": 100})
    assert re.search(
        r"The mean observed in the 50.0% of the target with outcomes is [^,]*\)\.", answer_text(SOURCES, data)
    )
    ax, names, texts = plot(data)
    assert names[2] == "next" and texts[3:5] == ["planned", "no estimate"] and ax.get_xlim()[0] > 45


def test_a_result_saved_without_the_estimates_has_no_forest():
    data = {key: value for key, value in of_ratios().items() if key not in ("site_estimates", "average", "new_site")}
    assert not list(forest.charts(SOURCES.read(data))) and not table("sources", data, "forest")
    assert "average risk ratio" not in answer_text(SOURCES, data)


@pytest.mark.slow
@pytest.mark.parametrize("measure", ["difference", "odds_ratio"])
def test_effects_without_n_have_no_rows_people_or_slope(measure):
    sweep = {"frontier": "max() <= ?", "at": [0.3], "backtest": True, "uncertainty": FEW}
    data = least_error(effects(measure=measure), **sweep) | {"warnings": []}
    text = everything("sources", data)
    assert not NO_PEOPLE.findall(text) and "Effects: 5 read" in text and "inverse-variance" in text
    charts = list(SOURCES.charts(SOURCES.read(data)))
    assert [chart.name for chart in charts] == [
        "weights",
        "forest",
        "error",
        "backtest",
        "frontier",
        "frontier_weights",
    ]
    assert not NO_PEOPLE.findall(" ".join(chart.caption + chart.figure.get_suptitle() for chart in charts))


def test_effects_with_n_have_a_slope_and_nothing_to_hold_out():
    text = everything("sources", slopeopt.design_sources(effects(n=100), target="d").to_dict() | {"warnings": []})
    assert "least sensitive single trial" in text and "half its people" in text
    assert "held-out" not in text and "rows" not in text


@pytest.mark.slow
def test_slope_shows_ratios_and_draws_its_curve_on_a_log_axis():
    asked = {"source": "a", "target": "b", "gamma": [0.2], "threshold": 0, "violation": 0.1, "uncertainty": FEW}
    data = slopeopt.slope(events(), **asked).to_dict() | {"warnings": []}
    text, (row,) = everything("slope", data), table("slope", data, "rows")
    assert float(row["ratio"]) == pytest.approx(20 / 40) and float(row["estimate"]) == pytest.approx(math.log(0.5))
    assert float(row["ratio_sampling_low"]) == pytest.approx(math.exp(float(row["estimate_low"])))
    assert "SLOPE and errors are on the log scale" in text and "threshold 0 (a ratio of 1)" in text
    assert "People: 1,600 read" in text and "binomial draws" in text and not re.search(r"\brows?\b|normal err", text)
    (ax,) = next(chart for chart in slope.charts(view_of("slope").read(data)) if chart.name == "curve").figure.axes
    assert ax.get_yscale() == "log" and ax.lines[2].get_ydata() == [1, 1]
    assert ax.lines[0].get_ydata() == pytest.approx(np.exp(data["evidence"]["curves"][0]["estimate"]))


@pytest.mark.slow
def test_a_new_study_detects_a_ratio_and_a_finished_one_estimates_it():
    study, sweep = events("odds_ratio"), {"frontier": "count() <= ?", "at": [2]}
    data = slopeopt.design_new_study(study, choose=2, people=500, **LIST, **sweep).to_dict()
    below, above = (float(f"{math.exp(sign * data['mde']):.3g}") for sign in (-1, 1))
    assert f"can detect an odds ratio of {below:g} or {above:g} (80% power" in everything("new_study", data)
    assert float(table("new_study", data, "frontier")[0]["mde_ratio"]) == pytest.approx(math.exp(data["mde"]))
    done = slopeopt.design_new_study(study, choose=0, reuse=True, **LIST).to_dict()
    assert f"(the odds ratio of 't' against 'c') is {math.exp(done['estimate']):.3g} (" in everything("new_study", done)
    ratios = {row["site"]: float(row["ratio"]) for row in table("new_study", done, "sites")}
    assert ratios["a"] == pytest.approx((20 / 180) / (40 / 160))


@pytest.mark.parametrize(("measure", "ranks"), [("risk_ratio", True), ("odds_ratio", False)])
def test_the_terminal_does_not_rank_trials_by_the_slope_of_a_plain_odds_ratio(measure, ranks):
    assert ("least sensitive" in answer_text(SOURCES, least_error(events(measure)))) == ranks
