"""The expected error and the backtest in tables."""

import io

import pandas as pd
import pytest
from makers import part_of

from slopeopt.report import answer_html, answer_text, main_table
from slopeopt.report.views import SimplexView
from slopeopt.results.registry import view_of


def test_the_comparison_has_every_part(judged, parse):
    page = parse(answer_html(SimplexView("plan", "Plan"), judged))
    for heading, values in {"Sampling": [0.3, 0.5], "Violation": [0.4, 1.2], "Expected": [0.5, 1.3]}.items():
        assert page.numbers("plan_comparison", f"{heading} error") == values
    assert page.column("plan_comparison", "Target's 95% interval")[0] == "-0.80 to 1.20"


def test_the_terminal_shows_one_error_column_and_the_data_all(result):
    part, view = part_of(result("hostile"), "slope"), view_of("slope")
    text, frame = answer_text(view, part), main_table(view, part)
    assert "Expected error" in text and "Sampling error" not in text
    for key in ("sampling", "violation", "total"):
        assert list(frame[f"error_{key}"]) == [row["error"][key] for row in part["rows"]]
    assert list(frame["error_interval_high"]) == [row["error"]["interval"][1] for row in part["rows"]]


@pytest.mark.slow
def test_without_a_violation_the_sampling_error_is_shown(result, page):
    mean = result("continuous")["slope"]["rows"][0]["error"]["sampling"]
    assert page("continuous").numbers("slope_rows", "Sampling error") == [pytest.approx(mean, rel=5e-4), None, None]


@pytest.mark.slow
def test_rounds_points_and_alternatives_match_the_json(result, files):
    def read(name):
        return pd.read_csv(io.BytesIO(files("planned")[f"sources_{name}.csv"]))

    part = result("planned")["sources"]
    assert list(read("backtest")["miss"]) == pytest.approx([row["miss"] for row in part["backtest"]["rows"]])
    assert "'=1+1" in set(read("backtest")["site"])
    assert list(read("weights")["planned"]) == [False] * 5 + [True] * 2
    for name in ("frontier", "alternatives"):
        totals = [each["error"]["total"] for each in part[name] if each["error"]]
        assert totals and list(read(name)["error_total"].dropna()) == pytest.approx(totals)
