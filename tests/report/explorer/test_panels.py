"""What the explorer says of each point."""

import json
from pathlib import Path

import pytest

from slopeopt.report.explorer.frontier import frontier_explorer
from slopeopt.report.figures import frontier, study_frontier
from slopeopt.report.parts import Chart
from slopeopt.report.views import NewStudyView, SimplexView
from slopeopt.report.views.base import answered
from slopeopt.results.registry import all_views

SAVED = Path(__file__).parents[2] / "saved"


def explore(answer):
    part = SimplexView("plan", "Plan").read(answer)
    return frontier_explorer(part, next(frontier.charts(part)))


def test_only_the_curve_has_an_explorer(design):
    assert frontier_explorer(SimplexView("plan", "Plan").read(design), Chart("weights", "", None)) is None


def test_a_point_is_compared_with_the_baseline(judged):
    judged["frontier"][0]["error"] = judged["error"]
    judged["evidence"] = {"frontier": {"design": 0.0, "baseline": 0.25}}
    explorer = explore(judged)
    point = explorer.points[explorer.start]
    assert point.figures.rows == [
        ["SLOPE", "1.50", "2.00", "-25%"],
        ["Expected error", "0.500", "1.30", "-62%"],
        ["Bound on min()", "0", "0.25", "-100%"],
    ]
    assert point.weights.rows == [["a", "0.600", "0.333"], ["b", "0.400", "0.333"], ["c", "0", "0.333"]]
    assert point.spoken == "Point 1 of 2: min() >= 0. SLOPE 1.50, baseline 2.00. Expected error 0.500, baseline 1.30."
    assert point.lines == ['constraints = ["a <= 0.6", "min() >= 0"]'] and "under [plan]" in point.instruction
    assert "breaks" not in explorer.note
    judged["baseline"]["breaks"] = ["a <= 0.6"]
    assert explore(judged).note.endswith("The baseline breaks the constraints.")


def test_a_point_without_a_slope_or_a_total_error_shows_what_it_has(design):
    design |= {"goal": "share"}
    design["frontier"][0] |= {"slope": None, "objective": 3.0, "error": {"sampling": 0.25}}
    assert explore(design).points[0].figures.rows == [
        ["SLOPE", "n/a", "2.00", "n/a"],
        ["Sampling error", "0.250", "n/a", "n/a"],
        ["Unexplained share of variance", "3.00", "2.00", "+50%"],
    ]


def test_a_point_that_is_not_proved_says_so_and_close_bounds_are_told_apart(design):
    design["frontier"][1] |= {"status": "feasible", "gap": 0.031}
    design["frontier"] += [{"bound": 0.33334, "status": "infeasible"}, {"bound": 0.3333401, "status": "failed"}]
    explorer = explore(design)
    _, unproved, infeasible, failed = explorer.points
    assert explorer.start == 1 and unproved.lines and not infeasible.lines and not failed.lines
    assert "not proved optimal" in unproved.spoken and unproved.status.endswith("at most 3.10%.")
    assert infeasible.spoken == "Point 3 of 4: min() >= 0.33334. No design meets this bound with the other constraints."
    assert failed.heading.endswith("0.3333401") and failed.status.startswith("The solver failed")


def test_hundreds_of_options_show_the_largest_and_count_the_rest(design):
    weights = {f"s{i}": (i >= 200) * i / sum(range(200, 300)) for i in range(300)}
    design["weights"] = design["baseline"]["weights"] = design["frontier"][0]["weights"] = weights
    table = explore(design | {"frontier": design["frontier"][:1]}).points[0].weights
    assert [row[0] for row in table.rows] == [f"s{i}" for i in range(299, 279, -1)]
    assert table.omission_note.startswith("Not shown: 80 more, with a weight of 0.768 in all.")


def test_a_new_study_under_a_ratio_names_the_log_scale_and_has_no_cost_unless_given():
    saved = json.loads((SAVED / "format-1-new-study.json").read_bytes())
    saved["inputs"]["settings"]["data"]["measure"] = "risk_ratio"
    answer = saved["new_study"] | {"inputs": saved["inputs"]}
    for plan in (answer, *answer["frontier"]):
        plan["cost"] = sum(plan["people"].values())
    answer["frontier"].append({"bound": 0, "status": "infeasible"})
    part = NewStudyView().read(answer)
    explorer = frontier_explorer(part, next(study_frontier.charts(part)))
    assert [point.lines for point in explorer.points] == [[], ["choose = 1"], ["choose = 2"]]
    names = [row[0] for row in explorer.points[1].figures.rows]
    assert "Detectable log ratio" in names and "Cost" not in names and "in log risk ratios" in explorer.note
    answer["assumptions"]["sd_from"] = "default"
    part = NewStudyView().read(answer)
    assumed = frontier_explorer(part, next(study_frontier.charts(part))).points[1]
    assert "SLOPE" in names and "SLOPE" not in [row[0] for row in assumed.figures.rows]


@pytest.mark.slow
def test_every_frontier_that_a_release_saved_can_be_explored():
    saved = [answered(json.loads(path.read_bytes()), all_views()) for path in SAVED.glob("*.json")]
    swept = [part for answers in saved for _, part in answers if getattr(part.answer, "frontier", None)]
    assert len(swept) >= 3
    for part in swept:
        chart = next((study_frontier if part.question == "new_study" else frontier).charts(part))
        points = frontier_explorer(part, chart).points
        assert len(points) == len(part.answer.frontier) and all(point.lines and point.places for point in points)
