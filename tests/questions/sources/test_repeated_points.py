import numpy as np
import pytest
from makers import trial, trial_study

from slopeopt import Uncertainty, design_sources
from slopeopt.study.data.covariates import Points
from slopeopt.study.study import fit_of
from slopeopt.study.targets import site_target

SITES = ("east", "north", "south", "west")


def rounded_study(**keys):
    frame = trial(rows=2400, sites=SITES)
    return trial_study(frame.assign(x=frame.x.round(1)), covariates=["x", "group"], outcomes=["a"], **keys)


def test_points_are_grouped_by_all_of_their_covariates():
    groups = Points(4, {"x": np.array([2.0, 1.0, 2.0, 2.0]), "z": np.array([0.0, 5.0, 5.0, 0.0])}).groups
    assert groups[0] == groups[3]
    assert len(set(groups)) == 3


@pytest.mark.parametrize("contrast", [False, True])
def test_merging_a_targets_equal_rows_changes_no_number(monkeypatch, contrast):
    def numbers():
        study, settings = rounded_study(contrast=contrast, weight="w"), Uncertainty(draws=4, folds=2)
        found = design_sources(study, target="west", choose=2, uncertainty=settings)
        return [*found.weights, found.slope, found.estimate, found.ess, found.se, found.held_out.gain]

    merged = numbers()
    monkeypatch.setattr(Points, "groups", property(lambda points: np.arange(points.size)))
    assert merged == pytest.approx(numbers(), rel=1e-9)


def test_a_law_answers_for_each_target_in_turn():
    fit = fit_of(rounded_study())
    points = fit.mix(site_target(fit.sample, 3)).points
    law, few = fit.law(0), points.take(np.arange(5, 10))
    means, reached = law.means(points), law.reaches(points)
    np.testing.assert_allclose(law.means(few), means[5:10])
    np.testing.assert_array_equal(law.reaches(few), reached[5:10])
    law.reaches(few)[:] = False
    assert law.reaches(few).all()
