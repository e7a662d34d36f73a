"""A plan says who it recruits."""

import numpy as np
import pytest
from makers import trial, trial_study

from slopeopt import design_joint, design_recruitment
from slopeopt.report.render.export import as_csv
from slopeopt.results.registry import view_of

PEOPLE = trial(1, rows=60)[["x", "group"]].assign(id=[f"{i:03}" for i in range(60)], weight="=1+1", ok=[1, 0, 1] * 20)


def test_the_profile_and_the_chosen_rows_are_those_of_the_file():
    study, reference = trial_study(covariates=["x", "group"]), {"file": PEOPLE, "where": "ok"}
    plan = design_recruitment(study, source="east", reference=reference, n=8)
    chosen = PEOPLE.iloc[plan.counts[plan.counts > 0].index.astype(int) - 1]
    assert chosen.ok.all() and plan.chosen_rows.to_numpy().tolist() == chosen.to_numpy().tolist()
    for column, rows in (("reference", PEOPLE[PEOPLE.ok == 1]), ("design", chosen)):
        expected = [rows.x.mean(), *(np.mean(rows.group == name) for name in plan.profile.level[1:])]
        assert plan.profile[column].tolist() == pytest.approx(expected)
    assert "Who is recruited" in repr(plan) and chosen.id.iloc[0] in repr(plan)
    view = view_of("recruitment")
    (table,) = [table for table in view.tables(view.read(plan.to_dict())) if table.name == "chosen_rows"]
    header, first, *_ = as_csv(table).decode().splitlines()
    assert header == "row,weight,count,x,group,id,weight (frame),ok" and "'=1+1" in first


def test_a_constraint_and_the_profile_are_in_the_files_units():
    study = trial_study(trial().assign(age=lambda f: np.exp(3.5 + f.x / 4)), covariates="age", transform={"age": "log"})
    plan = design_recruitment(study, source="east", constraints=["mean(age) == 36", "kl() <= 0.2"])
    assert plan.profile.covariate.tolist() == ["age", "log(age)"] and plan.profile.design[0] == pytest.approx(36)


@pytest.mark.slow
def test_a_joint_design_over_a_frame_has_them_too():
    study = trial_study(covariates="x")
    plan = design_joint(study, reference=PEOPLE, candidates="east", recruitment_constraints="max() <= 0.25")
    assert plan.profile.design[0] == pytest.approx(plan.chosen_rows.x.mean()) and len(plan.chosen_rows) == 4


def test_strata_are_shown_with_the_covariate_that_their_codes_need():
    frame = trial().assign(female=lambda f: f.index % 2, lunch=lambda f: np.where(f.x > 0, "free", "paid"))
    study = trial_study(frame, covariates=["lunch", "female"])
    plan = design_recruitment(study, source="east", constraints="`free|female=1` >= 0.9")
    assert plan.weights["free|1"] >= 0.9 - 1e-7 and list(plan.to_frame().index) == list(plan.weights.index)
    assert "'free|female=1' " in repr(plan) and "  paid|female=0 " in repr(plan)
    assert "free|female=0" in [label.get_text() for label in plan.plot().axes[0].get_yticklabels()]
