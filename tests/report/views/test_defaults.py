"""The base views report on a question that they know nothing about."""

import subprocess
import sys
from dataclasses import dataclass

import pytest

from slopeopt.errors import InputError
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.report import answer_html, answer_text, main_figure, main_table, report_files, summary_text
from slopeopt.report.tables.table import ReportColumn, ReportTable
from slopeopt.report.views import DesignView, QuestionView, SimplexView
from slopeopt.results.registry import all_views

COUNT = QuestionView("count", "Head count")
PLAN = SimplexView("plan", "Field plan", option_kind="stratum", baseline_name="equal weights")


@pytest.fixture
def count(design):
    fields = {"people": 1200, "share": 0.123456, "site": "a_$b", "enough": True, "cost": None}
    return fields | {"nested": {"x": 1}, "warnings": ["Mind this."], "inputs": design["inputs"]}


def document(**parts):
    inputs = next(iter(parts.values()))["inputs"]
    return {"version": "0", "title": None, "inputs": inputs, "warnings": [], **parts}


def test_any_answer_shows_its_scalar_fields(count, parse):
    text = answer_text(COUNT, count)
    assert "The answer has people = 1,200, share = 0.1235, site = 'a_$b', enough = yes and cost = n/a." in text
    assert text.startswith("Head count") and text.endswith("Warning: Mind this.") and "nested" not in text
    cells = parse(answer_html(COUNT, count)).column("count_fields", "Value")
    assert cells == ["1,200", "0.1235", "a_$b", "yes", "n/a"]
    assert main_table(COUNT, count).loc["share", "value"] == 0.123456


def test_any_answer_has_a_page_and_files(count, parse):
    files = report_files(document(count=count), [COUNT])
    assert set(files) == {"report.html", "count_fields.csv", "count_fields.tex"}
    assert rb"a\_\$b" in files["count_fields.tex"]
    text = parse(files["report.html"].decode()).text
    assert "We answered the question 'count'" in text and "fitted gain" not in text


def test_an_answer_with_no_scalar_field_is_still_shown(design):
    part = {"rows": [1], "warnings": [], "inputs": design["inputs"]}
    assert "in the JSON result" in answer_text(COUNT, part)
    assert "in the JSON result" in answer_html(COUNT, part)
    assert main_table(COUNT, part).empty


def test_asking_for_a_figure_where_there_is_none_is_an_error(count):
    with pytest.raises(InputError, match="'count' has no figure"):
        main_figure(COUNT, count)


def test_a_simplex_design_has_sentences_and_a_table(design):
    part = PLAN.read(design)
    assert PLAN.recommendation(part) == [
        "Weight the strata 'a' 0.600 and 'b' 0.400, leaving out 1 stratum.",
        "Its SLOPE is 1.5, against 2 for the baseline (equal weights): a fitted gain of 25.0%.",
        "The design is optimal for these data and constraints.",
        "The constraint a <= 0.6 binds: relaxing it by 0.01 would lower the SLOPE by about 0.02.",
    ]
    assert PLAN.context(part) == ["The estimate (the level) is 0.2, against 0.3 for the baseline: a move of -0.1."]
    assert PLAN.methods(part)[0].startswith("We chose weights on 3 strata to minimise the SLOPE")
    frame = main_table(PLAN, design)
    assert frame.index.name == "stratum" and frame["weight"].to_dict() == design["weights"]


def test_a_baseline_that_the_user_gave_is_named_so(design):
    design["inputs"]["settings"]["plan"] = {"baseline": {"a": 1}}
    assert "The baseline was the weights given as the baseline." in PLAN.methods(PLAN.read(design))


@pytest.mark.slow
def test_a_simplex_design_with_uncertainty_has_a_whole_report(design, parse):
    held_out = {"slope": 1.6, "baseline_slope": 2.0, "gain": 0.2, "interval": [0.1, 0.3], "beats_baseline": True}
    design |= {
        "interval": [1.2, 1.8],
        "weight_intervals": {"a": [0.5, 0.6], "b": [0.3, 0.5], "c": [0.0, 0.1]},
        "held_out": held_out | {"folds": 5, "repeats": 2},
        "draws": {"level": 0.9},
    }
    design["inputs"]["settings"]["uncertainty"] = {"draws": 50, "seed": 1, "level": 0.9}
    files = report_files(document(plan=design), [PLAN])
    assert {"plan_weights.svg", "plan_frontier.svg", "plan_frontier_weights.svg"} < set(files)
    page = parse(files["report.html"].decode())
    assert list(page.tables) == [
        "plan_key_figures",
        "plan_weights",
        "plan_frontier",
        "plan_comparison",
        "plan_constraints",
    ]
    assert page.column("plan_weights", "90% interval")[0] == "0.500 to 0.600"
    for words in ("The held-out gain is 20.0%", "A fitted gain is measured", "50 bootstrap draws"):
        assert words in page.text
    assert [bar.get_width() for bar in main_figure(PLAN, design).axes[0].patches] == [0.6, 0.4, 0.0]


def test_a_design_without_weights_keeps_its_tables_on_the_page(design, parse):
    part = {key: value for key, value in design.items() if key not in ("weights", "frontier")}
    view = DesignView("plan", "Field plan")
    assert list(main_table(view, part).index) == ["recommended", "baseline"]
    page = parse(report_files(document(plan=part), [view])["report.html"].decode())
    assert list(page.tables) == ["plan_key_figures", "plan_comparison", "plan_constraints"]


def test_views_set_the_order_and_those_not_asked_are_skipped(count, design):
    text = summary_text(document(plan=design, count=count), [*all_views(), COUNT, PLAN])
    assert text.startswith("Head count") and "Field plan" in text


def test_a_subclass_adds_a_sentence_and_a_table(design, parse):
    @dataclass(frozen=True)
    class Bill:
        cost: int

    class CostedView(SimplexView):
        answer_type = SimplexAnswer[Bill, object]

        def extra_context(self, part):
            return [f"It costs {part.answer.details.cost}."]

        def extra_tables(self, part):
            return [
                ReportTable(
                    "cost",
                    "The bill",
                    [ReportColumn("cost", "Cost", [part.answer.details.cost], "count")],
                    terminal_rows=1,
                )
            ]

    view, part = CostedView("plan", "Field plan"), design | {"cost": 7}
    assert "It costs 7." in answer_text(view, part) and "The bill" in answer_text(view, part)
    assert parse(answer_html(view, part)).column("plan_cost", "Cost") == ["7"]


def test_importing_the_views_loads_no_drawing_library():
    code = "import sys, slopeopt.report.views; print({'matplotlib', 'jinja2', 'rich'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
