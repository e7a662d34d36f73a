"""A new study's figures, and its page."""

import json

import numpy as np
import pandas as pd
import pytest

import slopeopt
from slopeopt.report import main_figure, report_files
from slopeopt.report.figures import study_frontier, study_sites
from slopeopt.report.render.page import methods_paragraphs
from slopeopt.report.views import NewStudyView
from slopeopt.results.document import document


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def test_the_map_draws_each_site_where_it_lies_and_larger_for_more_weight(plan):
    (ax,) = main_figure(NewStudyView(), plan).axes
    own, others = ax.collections
    assert own.get_offsets().tolist() == [[3, 4], [1, 2]]
    assert own.get_sizes()[0] > own.get_sizes()[1]
    assert others.get_offsets().tolist() == plan["evidence"]["site_map"]["others"]


def test_points_that_coincide_are_moved_a_little_and_the_caption_says_so(plan, read):
    plan["evidence"]["site_map"]["others"] = [[1.0, 2.0]] * 6
    plan["assumptions"]["listed"] = 100
    chart = next(study_sites.charts(read(plan).answer))
    others = chart.figure.axes[0].collections[1].get_offsets()
    assert len(np.unique(others, axis=0)) == 6 and np.abs(others - [1, 2]).max() < 0.13
    assert "A sample of 6 of the other sites is drawn. Points are moved a little" in chart.caption


def test_a_few_groups_of_text_values_are_named_on_the_map(plan, read):
    def labels():
        return [text.get_text() for text in next(study_sites.charts(read(plan).answer)).figure.axes[0].texts]

    assert labels() == []
    del plan["balance"][0]
    assert labels() == ["rural", "urban"]
    plan["sites"] = [plan["sites"][0] | {"attributes": {"kind": str(i)}} for i in range(9)]
    assert labels() == []


def test_one_attribute_keeps_its_values_on_one_axis(finished, read):
    finished["evidence"]["site_map"] |= {"y_label": "", "others": []}
    (chart,) = study_sites.charts(read(finished | {"balance": []}).answer)
    assert chart.figure.axes[0].collections[0].get_offsets()[:, 0].tolist() == [3, 1]
    assert legend(chart.figure) == ["Finished sites"]


def test_balance_is_drawn_in_sds_with_the_means_beside_it(plan, read):
    (chart,) = study_sites.charts(read(plan | {"evidence": {}}).answer)
    (ax,) = chart.figure.axes
    assert ax.lines[-1].get_xdata().tolist() == [0.5, -0.25]
    assert [text.get_text() for text in ax.texts] == ["225 (200)", "62.5% (75.0%)"]


def test_without_attributes_the_main_figure_is_the_error_against_random_sites(plan):
    assert legend(main_figure(NewStudyView(), plan | {"evidence": {}, "balance": []})) == ["Design", "Random sites"]


def test_the_frontier_marks_the_design_and_random_sites_at_their_costs(plan, read):
    (chart,) = study_frontier.charts(read(plan))
    (curve, design, random), (sites, *_) = (ax.lines for ax in chart.figure.axes)
    np.testing.assert_array_equal(curve.get_xydata(), [[500, np.nan], [2000, 0.3], [4800, 0.13]])
    np.testing.assert_array_equal(sites.get_ydata(), [np.nan, 1, 2])
    assert (design.get_xydata().tolist(), random.get_xydata().tolist()) == ([[4800, 0.13]], [[5123, 0.2]])
    assert all(tick == round(tick) for tick in chart.figure.axes[1].get_yticks())
    assert "Infeasible" in legend(chart.figure)
    assert not list(study_frontier.charts(read(plan | {"frontier": []})))


@pytest.mark.parametrize(
    ("goal", "text", "across", "panels"),
    [
        ("error", "? >= count()", "Limit on the number of new sites", ["Expected error", "Cost"]),
        ("cost", "count() == ?", "Limit on the number of new sites", ["Cost"]),
        ("cost", "mde() <= ?", "Limit on the detectable effect, in outcome SDs", ["Cost", "New sites"]),
        ("error", "max() <= ?", "Bound in max() <= ?", ["Expected error", "New sites"]),
    ],
)
def test_the_frontier_names_its_axes(plan, read, goal, text, across, panels):
    (chart,) = study_frontier.charts(read(plan | {"goal": goal, "frontier_text": text}))
    assert chart.figure.axes[-1].get_xlabel() == across
    assert [ax.get_ylabel() for ax in chart.figure.axes] == panels


def test_the_methods_claim_no_draws_and_no_file_for_the_target(finished):
    finished["inputs"]["settings"] |= {"uncertainty": {"level": 0.9}, "new_study": {"target": {"where": "size > 1"}}}
    opening, own = methods_paragraphs(document(None, {"new_study": finished}), [NewStudyView()])
    assert "We analysed 'y'" in opening and "size > 1" not in opening
    assert own.startswith("From a list of 5 sites, we chose the finished sites' weights")


@pytest.mark.slow
def test_a_real_plan_with_awkward_names_has_a_page_that_needs_no_data(parse):
    names = ["=1+1", "<b>b</b>", r"$\bad{$", "d"]
    sites = pd.DataFrame({"name": names, "<i>": [1.0, 2.0, 4.0, 8.0], "people": ["@x", "y", "@x", "y"]})
    settings = {"similar": ["<i>", "people"], "choose": 3, "people": 40, "site_cost": 100, "include": names[:3]}
    with pytest.warns(slopeopt.SlopeoptWarning):
        result = slopeopt.design_new_study(attributes=sites, **settings)
    saved = json.loads(json.dumps(document(None, {"new_study": result.to_dict()})))
    files = report_files(saved, [NewStudyView()])
    page = parse(files["report.html"].decode())
    assert page.column("new_study_sites", "Site") == names[:3]
    assert page.column("new_study_sites", "listed_people") == ["@x", "y", "@x"]
    assert page.numbers("new_study_sites", "Weight") == pytest.approx(result.weights.tolist(), abs=5e-4)
    assert not {"b", "i"} & page.tags
    assert "For the proposal" in page.text and "For the proposal" in result._repr_html_()
    assert "SLOPE is how fast" not in page.text and "conditional exchangeability" not in page.text
    assert {"new_study_sites.csv", "new_study_sites.svg", "new_study_balance.pdf", "new_study_error.svg"} <= set(files)
