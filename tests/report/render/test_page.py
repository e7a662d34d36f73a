"""The page says what the JSON says, and stands alone."""

import base64
import copy
import hashlib
import re

import pytest
from makers import part_of

from slopeopt.report import answer_html, report_files
from slopeopt.results.registry import all_views, view_of

DESIGNS = [
    ("star", "index"),
    ("star", "sources"),
    ("star", "recruitment"),
    ("composite", "index"),
    ("whole-people", "recruitment"),
    ("covariance", "index"),
    ("hostile", "sources"),
]


def shown(values):
    """To the three digits that the page's tables give."""
    return [float(f"{value:.3g}") for value in values]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "question"), DESIGNS)
def test_a_design_has_the_numbers_of_its_json(result, page, name, question):
    part, html = result(name)[question], page(name)
    weights = html.numbers(f"{question}_weights", "Share" if question == "recruitment" else "Weight")
    assert weights == pytest.approx(list(part["weights"].values()), abs=5e-4)
    baseline = html.numbers(f"{question}_weights", "Baseline")
    assert baseline == pytest.approx(list(part["baseline"]["weights"].values()), abs=5e-4)
    slopes = [part["slope"], part["baseline"]["slope"]]
    assert html.numbers(f"{question}_comparison", "SLOPE")[:2] == shown(slopes)
    said = re.findall(r"Its SLOPE is ([\d.e-]+)(?: \(.*?\))?, against ([\d.e-]+) for", html.text)
    assert pytest.approx(slopes, rel=5e-4, abs=0) in [[float(value) for value in pair] for pair in said]
    assert f"a fitted gain of {part['gain']:.1%}" in html.text


@pytest.mark.slow
def test_intervals_prices_and_the_frontier_match_the_json(result, page):
    part, html = result("composite")["index"], page("composite")
    assert html.column("index_weights", "95% interval") == [
        f"{low:.3f} to {high:.3f}" for low, high in part["weight_intervals"].values()
    ]
    assert html.numbers("index_constraints", "Price") == shown([entry["price"] for entry in part["constraints"]])
    assert html.numbers("index_frontier", "SLOPE") == shown([point["slope"] for point in part["frontier"]])
    low, high = part["held_out"]["interval"]
    assert f"held-out gain is {part['held_out']['gain']:.1%} (95% interval {low:.1%} to {high:.1%})" in html.text


@pytest.mark.slow
def test_the_ranking_counts_levers_and_rows_match_the_json(result, page):
    star = result("star")
    assert page("star").numbers("sources_ranking", "SLOPE") == shown([e["slope"] for e in star["sources"]["ranking"]])
    rows = star["inputs"]["rows"]
    counts = [rows["read"], rows["used"], rows["dropped"], *(reason["rows"] for reason in rows["reasons"])]
    assert page("star").numbers("inputs_rows", "Count") == [
        *counts,
        *(step["rows"] for step in result("star")["inputs"]["rows"]["steps"]),
    ]
    people = result("whole-people")["recruitment"]["counts"]
    assert page("whole-people").numbers("recruitment_weights", "People") == list(people.values())
    joint = result("joint")["joint"]
    slopes = [*(lever["slope"] for lever in joint["levers"]), joint["slope"]]
    assert page("joint").numbers("joint_levers", "SLOPE") == shown(slopes)


@pytest.mark.slow
def test_a_vector_estimand_has_a_row_for_each_term(result, page):
    mean, ols = result("continuous")["slope"]["rows"]
    html = page("continuous")
    assert html.column("slope_rows", "Term") == ["", "intercept", "age"]
    assert html.numbers("slope_rows", "SLOPE") == shown([mean["slope"], *ols["slope"].values()])
    assert html.numbers("slope_balance", "Target mean") == [float(f"{term['target']:.4g}") for term in mean["balance"]]


@pytest.mark.slow
def test_an_infeasible_bound_is_shown_as_such(page):
    assert page("hostile").column("index_frontier", "Status") == ["infeasible", "optimal", "optimal"]
    assert page("hostile").numbers("index_frontier", "SLOPE")[0] is None


def nulled(value):
    """Every fraction as null, but for what is given or chosen."""
    if isinstance(value, dict):
        given = ("inputs", "bound", "level", "weights")
        return {key: item if key in given else nulled(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(nulled, value))
    return None if isinstance(value, float) else value


@pytest.mark.slow
@pytest.mark.parametrize("name", ["composite", "eighty", "forty"])
def test_null_numbers_read_as_not_available(result, parse, name):
    text = parse(report_files(nulled(result(name)), all_views())["report.html"].decode()).text
    assert "Its SLOPE is n/a" in text and not re.search(r"\b(nan|None)\b(?! of)", text)


@pytest.mark.slow
def test_a_long_table_is_cut_on_the_page_and_whole_in_its_csv(page, files):
    assert "The largest 40 of 300 rows are shown." in page("continuous").text
    assert len(files("continuous")["recruitment_weights.csv"].splitlines()) == 301


@pytest.mark.slow
def test_the_page_runs_only_its_own_script_and_fetches_nothing(page, files):
    html = page("hostile")
    assert not html.tags & {"link", "iframe", "object", "b"}
    (script,) = re.findall(rb"(?s)<script.*?>(.*?)</script>", files("hostile")["report.html"])
    digest = base64.b64encode(hashlib.sha256(script).digest())
    assert b"script-src 'sha256-" + digest + b"'\">" in files("hostile")["report.html"]
    assert not re.search(rb"<script|script-src", files("whole-people")["report.html"])
    assert html.links and all(link.startswith(("data:image/svg+xml;", "#")) for link in html.links)
    assert not re.search(rb"url\(|@import|https?:|\x1b", files("hostile")["report.html"])


@pytest.mark.slow
def test_names_stay_text_on_the_page_and_in_a_notebook(result, page, parse, hostile_names):
    fragments = parse(
        "".join(answer_html(view_of(name), part_of(result("hostile"), name)) for name in ("slope", "index", "sources"))
    )
    assert "table" in fragments.tags and not fragments.tags & {"script", "html"}
    for name in hostile_names:
        assert name in page("hostile").text
        assert name in fragments.text


@pytest.mark.slow
def test_the_recommendation_and_warnings_come_before_the_evidence(result, parse):
    document = copy.deepcopy(result("whole-people")) | {"warnings": ["Mind <this>."]}
    text = parse(report_files(document, all_views())["report.html"].decode()).text
    places = [text.index(words) for words in ("Recruit 240 people", "Mind <this>.", "It is local", "Evidence:")]
    assert places == sorted(places)
