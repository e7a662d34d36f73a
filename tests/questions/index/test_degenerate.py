"""Indices whose covariance, pairs or control arm are not quite whole."""

import numpy as np
import pandas as pd
import pytest
from makers import labelled, shares, trial, trial_study, warned

from slopeopt import InputError, Study, design_index, slope

FRAME = trial(rows=600)
PAIR = {"source": "east", "target": "west"}


def test_a_rounded_covariance_is_mended_and_says_so():
    matrix = np.array([[1, -1 - 1e-7], [-1 - 1e-7, 1]])
    found = design_index(covariance=labelled(matrix))
    assert warned(found, "negative eigenvalue (-1e-07), small enough to be rounding")
    assert found.weights.tolist() == pytest.approx([0.5, 0.5]) and 0 <= found.slope < 1e-12


def test_a_constant_outcome_fakes_a_slope_of_zero():
    found = design_index(covariance=labelled(np.diag([1.0, 0.0])))
    assert (found.slope, found.weights["y1"]) == (0, 1)
    assert warned(found, "The outcome 'y1' does not vary")


def test_a_site_on_both_sides_is_not_paired_with_itself():
    found = design_index(trial_study(FRAME), source=["east", "west"], target=["east", "west"])
    assert list(zip(found.pairs.source, found.pairs.target, strict=True)) == [("east", "west"), ("west", "east")]
    assert warned(found, "not paired with itself")


@pytest.mark.parametrize(
    ("lacking", "keys"),
    [("group == 'g0'", {}), ("x < 9", {}), ("x < 9", {"covariates": ["x"]})],
    ids=["a stratum", "every stratum", "regression"],
)
def test_controls_that_miss_the_target_give_no_effect(lacking, keys):
    study = trial_study(FRAME.query(f"not (site == 'east' and treated == 0 and {lacking})"), **keys)
    found = design_index(study, **PAIR)
    assert found.effect is None and warned(found, "The effect is not shown")
    assert found.slope == pytest.approx(slope(study, **PAIR, index=found.weights).rows.slope[0])
    with pytest.raises(InputError, match="`control` arm with rows in every stratum"):
        design_index(study, **PAIR, constraints="effect() >= 0")


def test_an_outcome_alone_is_not_shrunk_towards_itself():
    keys = {"outcomes": "a", "covariates": ["x"]}
    plain, shrunk = (design_index(trial_study(FRAME, **keys, shrink=each), **PAIR) for each in (False, True))
    assert shrunk.slope == pytest.approx(plain.slope) and shrunk.pairs.shrinkage[0] == 0


def test_a_regression_is_shrunk_by_its_residual_degrees_of_freedom():
    """Ledoit and Wolf's amount is in proportion to the noise, and equal weights keep their SLOPE."""
    rng, amounts = np.random.default_rng(0), []
    rows = pd.DataFrame(rng.normal(size=(200, 4)) * [1, 1, 2, 3], columns=["x", "a", "b", "c"])
    keys = {"covariates": "x", "outcomes": ["a", "b", "c"], "standardize": "none", "variance": "constant"}
    for frame in (rows, pd.concat([rows] * 3, ignore_index=True)):
        plain, shrunk = (design_index(Study(frame, **keys, shrink=each), target=rows) for each in (False, True))
        assert shrunk.baseline.slope == pytest.approx(plain.baseline.slope) and shrunk.slope > plain.slope
        amounts.append(shrunk.pairs.shrinkage[0])
    assert amounts[0] / amounts[1] == pytest.approx(598 / 198)


@pytest.mark.slow
def test_a_median_with_no_slope_at_one_corner_of_the_triangle():
    """The median of c alone falls in a gap between the two strata."""
    table = pd.DataFrame({"group": ["g0", "g1"], "n": 50, "mean_a": 0, "mean_b": 0, "mean_c": [-20, 20]})
    table = table.assign(sd_a=1, sd_b=1, sd_c=1, cor_a_b=0, cor_a_c=0, cor_b_c=0)
    study = Study(summary=table, covariates="group", standardize="none")
    keys = {"constraints": ["a >= 0.5", "b >= 0.5"], "baseline": {"a": 1}}
    found = design_index(study, target=shares(1, 1), estimand="median", **keys)
    slopes = found.to_dict()["evidence"]["triangle"]["slope"]
    assert (found.slope, slopes[0], slopes[-1]) == (pytest.approx(0.5), None, pytest.approx(1))
