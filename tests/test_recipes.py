"""The recipes of docs/extending.md, followed to the letter, give every feature that they promise."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from makers import labelled, trial_study

import slopeopt
from slopeopt.questions.base import StudyQuestion
from slopeopt.report import report_files, summary_text
from slopeopt.report.views import QuestionView
from slopeopt.results.registry import all_views, register_question
from slopeopt.scenario.scenario import load_scenario

PAGE = (Path(__file__).parents[1] / "docs/extending.md").read_text(encoding="utf-8")


@pytest.fixture
def recipes(beside_star, own_registries):
    namespace = {}
    for code in re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL):
        exec(code, namespace)


def test_a_new_quantity_has_prices_frontiers_and_conflicts(recipes):
    table = labelled(np.diag([1.0, 4.0]))
    design = slopeopt.design_index(
        covariance=table, constraints="concentration() <= 0.58", frontier="concentration() <= ?", at=[0.52]
    )
    # w = (1/2 + d, 1/2 - d) has a concentration of 1/2 + 2 d^2, and a SLOPE of 5/4 - 3 d + 5 d^2.
    assert design.weights.tolist() == pytest.approx([0.7, 0.3], abs=1e-6)
    assert design.constraints.price[0] == pytest.approx((-3 + 10 * 0.2) / (4 * 0.2), rel=1e-3)
    assert design.frontier.slope[0] == pytest.approx(5 / 4 - 0.3 + 0.05, rel=1e-6)
    with pytest.raises(slopeopt.InfeasibleError, match="rise by 0.1, to 0.5"):
        slopeopt.design_index(covariance=table, constraints="concentration() <= 0.4")
    with pytest.raises(slopeopt.InputError, match="spreads the weight"):
        slopeopt.design_index(covariance=table, constraints="concentration() >= 0.6")
    with pytest.raises(slopeopt.InputError, match="Did you mean 'concentration'"):
        slopeopt.design_index(covariance=table, constraints="concentraton() <= 0.6")


@pytest.mark.slow
def test_a_new_quantity_works_in_selections_and_draws(recipes):
    limits, few = ["concentration() <= 0.5001", "count() <= 2"], slopeopt.Uncertainty(draws=2, folds=2)
    design = slopeopt.design_index(trial_study(), source="east", target="west", constraints=limits, uncertainty=few)
    assert sorted(design.weights) == pytest.approx([0, 0.5, 0.5], abs=0.01) and design.draws.used == 2


@pytest.mark.slow
def test_a_new_design_is_asked_reported_and_saved(recipes):
    (text,) = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    Path("s.toml").write_text(text)
    scenario = load_scenario(Path("s.toml"))
    assert "[quota] 4 options; the constraint can hold" in scenario.check()[0]
    result = scenario.run()
    variances = pd.read_csv("star.csv").groupby(["lunch", "gender"]).maths_k.var()
    assert result["quota"]["slope"] == pytest.approx(variances.nsmallest(2).mean())
    assert "Quotas" in summary_text(result, all_views())
    assert {"quota_weights.svg", "quota_frontier.csv"} <= set(report_files(result, all_views()))
    Path("result.json").write_text(json.dumps(result))
    saved = slopeopt.load_results("result.json")["quota"]
    assert saved.held_out.folds == 5 and saved.to_frame().weight.tolist() == saved.weights.tolist()


def test_a_new_question_need_not_be_a_design(beside_star, own_registries):
    @dataclass(frozen=True)
    class Size:
        people: float

    class Census(StudyQuestion):
        name = "census"

        def answer(self, log):
            log.add("Only analysed rows count.")
            return Size(self.fit.rows(0))

    register_question(Census, slopeopt.Result, QuestionView("census", "Census"))
    Path("s.toml").write_text('[data]\nfile = "star.csv"\noutcomes = "maths_k"\n[census]')
    assert "[census] the settings can be read" in load_scenario(Path("s.toml")).check()[0]
    result = load_scenario(Path("s.toml")).run()
    assert result["census"]["people"] == pd.read_csv("star.csv").maths_k.count()
    assert "Warning: Only analysed rows count." in summary_text(result, all_views())


def test_the_estimand_recipe_keeps_its_first_import_paths():
    from slopeopt.estimands.base import Estimand, Influence
    from slopeopt.estimands.moments import Mean

    assert (Estimand, Influence, Mean) == (slopeopt.Estimand, slopeopt.Influence, slopeopt.Mean)
