"""The public functions: their signatures, docstrings and examples, and their answer to a slip."""

import doctest
import inspect
import re
import shutil
import typing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from makers import trial, trial_study

import slopeopt
from slopeopt import InputError
from slopeopt.results.registry import QUESTIONS
from slopeopt.study.settings import DataSettings

FUNCTIONS = {name: getattr(slopeopt, name if name == "slope" else f"design_{name}") for name in QUESTIONS}
METHODS = [
    slopeopt.Result.to_dict,
    slopeopt.Result.to_frame,
    slopeopt.Result.plot,
    slopeopt.Result.report,
    slopeopt.IndexResult.score,
]
CALLED = [*FUNCTIONS.values(), slopeopt.load_results, *METHODS]
BUILT = [
    getattr(slopeopt, name)
    for name in [
        "Study",
        "Uncertainty",
        "Expectation",
        "CentredMoment",
        "Risk",
        "LEstimand",
        "ZEstimand",
        "Tilt",
        "Influence",
    ]
]


def name_of(public):
    return public.__qualname__


@pytest.mark.parametrize("public", CALLED + BUILT, ids=name_of)
def test_every_parameter_has_an_entry_and_reads_cleanly(public):
    text, signature = inspect.getdoc(public), inspect.signature(public)
    section = re.search(r"^Parameters\n-+\n(.*?)\n\n", text, re.DOTALL | re.MULTILINE)
    entries = re.findall(r"^\**(\w+)", section.group(1), re.MULTILINE) if section else []
    assert entries == [name for name in signature.parameters if name != "self"]
    assert not re.search("Annotated|Validator|0x", str(signature))
    assert public not in CALLED or "Returns\n---" in text
    assert public in (*METHODS[:3], slopeopt.Influence) or "Raises\n---" in text


@pytest.mark.parametrize("public", [*CALLED, *BUILT, slopeopt.Estimand, slopeopt.Mean], ids=name_of)
def test_the_example_in_each_docstring(public, beside_star):
    shutil.copy(Path(__file__).parent / "saved/format-1.json", "result.json")
    study = slopeopt.Study("star.csv", site="area", covariates=["lunch"], outcomes=["reading_k", "maths_k"])
    names = {"slopeopt": slopeopt, "np": np, "study": study}
    names["design"] = slopeopt.design_index(study, source="rural", target="urban")
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(public), names, name_of(public), None, None)
    outcome = doctest.DocTestRunner().run(example)
    assert outcome.attempted > 0 and outcome.failed == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_keywords_and_scenario_keys_have_the_same_defaults(name):
    parameters = dict(inspect.signature(FUNCTIONS[name]).parameters)
    del parameters["study"]
    fields = QUESTIONS[name].question.settings_type.model_fields
    keys = {key: inspect.Parameter.empty if field.is_required() else field.default for key, field in fields.items()}
    assert {key: parameter.default for key, parameter in parameters.items()} == keys
    assert typing.get_type_hints(FUNCTIONS[name])["return"] is QUESTIONS[name].result


def test_a_study_takes_every_key_of_data():
    defaults = {key: each.default for key, each in inspect.signature(slopeopt.Study).parameters.items()}
    assert defaults == {key: field.default for key, field in DataSettings.model_fields.items()} | {
        "data": None,
        "bins": None,
        "columns": None,
        "recode": None,
        "transform": None,
    }


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda study: slopeopt.design_new_study(study), r"\[new_study\] needs 'attributes'"),
        (lambda study: slopeopt.design_index(study, soruce="east"), "Did you mean 'source'"),
        (lambda study: slopeopt.slope(study, "east"), "the study and then keywords"),
        (lambda study: slopeopt.slope(study, study=study), "the study and then keywords"),
        (lambda study: slopeopt.slope(trial()), "cannot be a DataFrame"),
        (lambda study: slopeopt.slope(None), r"needs \[data\]"),
        (lambda study: slopeopt.Study(trial(), outcome="a"), "Did you mean 'outcomes'"),
        (lambda study: slopeopt.Study(trial(), file=trial(), outcomes="a"), "given twice"),
        (lambda study: slopeopt.Uncertainty(drawz=10), "Did you mean 'draws'"),
        (lambda study: slopeopt.Uncertainty(10), "only keywords"),
    ],
)
def test_a_slip_is_an_input_error(call, message):
    with pytest.raises(InputError, match=message):
        call(trial_study())


def test_uncertainty_may_be_a_dict():
    result = slopeopt.slope(trial_study(), source="east", target="west", uncertainty={"draws": 3})
    assert result.draws.used == 3


def test_one_question_leaves_no_trace_on_the_next():
    # Reading this column draws a warning, which belongs to the question that read it.
    frame = trial(rows=300).assign(cost=lambda rows: np.where(rows.index % 20, rows.w, -99.0))
    study = trial_study(frame, covariates=["x"])
    before = slopeopt.slope(study, source="east", target="west").to_dict()
    plan = slopeopt.design_recruitment(study, source="east", constraints="mean(cost) <= 2")
    assert any("'cost'" in text for text in plan.warnings)
    assert slopeopt.slope(study, source="east", target="west").to_dict() == before
    assert study.warnings == ()


def test_labels_may_be_any_list_like():
    study = trial_study()
    for sources in (np.array(["east"]), pd.Index(["east"]), ("east",), "east"):
        assert slopeopt.slope(study, source=sources, target="west").rows.source.tolist() == ["east"]
