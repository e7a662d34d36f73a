"""The least error over an index's weights and over a mix, against grids scored by ``slope``'s own rows."""

import numpy as np
import pandas as pd
import pytest
from makers import GROUPS, OUTCOMES, labelled, lattice, shares, trial, trial_study

from slopeopt import InputError, Uncertainty, design_index, design_joint, design_recruitment, slope

FRAME = trial().assign(village=lambda rows: rows.index % 25)


def index_totals(study, sources, weights):
    index = dict(zip(OUTCOMES, weights, strict=True))
    return np.array(
        [
            error["total"]
            for error in slope(study, source=sources, target="west", index=index, violation=0.05).rows.error
        ]
    )


def mix_errors(study, mixes):
    targets = [shares(*mix) for mix in mixes]
    rows = slope(study, source="east", target=targets, violation=0.05).rows
    return pd.DataFrame(list(rows.error)).assign(slope=rows.slope)


@pytest.mark.slow
@pytest.mark.parametrize("across", ["worst", "average", "regret", "weighted regret"])
def test_an_index_over_several_pairs(across):
    data, across = {"weight": "w"} if "weighted" in across else {"cluster": "village"}, across.split()[-1]
    study, sources = trial_study(FRAME, contrast=True, **data), ["east", "north"]
    keys = {"target": "west", "objective": "error", "violation": 0.05}
    found = design_index(study, source=sources, across=across, **keys)
    own = np.array([design_index(study, source=source, **keys).objective for source in sources])
    combine = {"worst": max, "average": lambda t: np.sqrt(np.mean(t**2)), "regret": lambda t: max(t - own)}[across]
    at_design = index_totals(study, sources, found.weights)
    assert found.status == "optimal" and found.objective == pytest.approx(combine(at_design), rel=1e-5)
    assert [error["total"] for error in found.pairs.error] == pytest.approx(at_design)
    assert found.error.total == pytest.approx(at_design.max())
    assert found.objective <= min(combine(index_totals(study, sources, w)) for w in lattice(3, 12) / 12) * (1 + 1e-6)


@pytest.mark.parametrize("keys", [{}, {"cluster": "village", "contrast": True}])
@pytest.mark.parametrize("n", [None, 20])
@pytest.mark.slow
def test_a_mix_against_a_grid(keys, n):
    study = trial_study(FRAME, **keys)
    grid = mix_errors(study, lattice(3, 20) / 20)
    found = design_recruitment(study, source="east", objective="error", violation=0.05, n=n)
    assert found.status == "optimal" and found.objective == pytest.approx(
        mix_errors(study, [found.weights[GROUPS]]).total[0]
    )
    assert found.objective <= grid.total.min() * (1 + 1e-6)
    for quantity, column in (("se", "sampling"), ("error", "total")):
        bound = grid[column].quantile(0.2)
        capped = design_recruitment(study, source="east", violation=0.05, n=n, constraints=f"{quantity}() <= {bound}")
        assert capped.status == "optimal" and capped.error[column] <= bound * (1 + 1e-6)
        assert capped.slope <= grid.slope[grid[column] <= bound].min() * (1 + 1e-6)


def test_an_error_design_is_not_judged_by_its_held_out_slope():
    keys = {"source": "east", "violation": 0.05, "uncertainty": Uncertainty(draws=8, folds=2)}
    keys["constraints"] = "tv() <= 1e-9"
    least_slope, least_error = (
        design_recruitment(trial_study(), objective=goal, **keys) for goal in ("slope", "error")
    )
    assert not least_slope.held_out.beats_baseline and not least_error.held_out.beats_baseline
    assert (least_slope.recommended, least_slope.evidence_against) == ("baseline", ["held_out"])
    assert least_error.recommended == "design" and not any("not shown" in text for text in least_error.warnings)


def test_where_there_is_no_expected_error():
    table = labelled(np.eye(2))
    found = design_index(covariance=table)
    assert (found.error, found.baseline.error, found.violation, found.recommended) == (None, None, None, "design")
    for keys in ({"violation": 0.1}, {"objective": "error"}, {"constraints": "se() <= 1"}):
        with pytest.raises(InputError, match="covariance"):
            design_index(covariance=table, **keys)
    with pytest.raises(InputError, match="cannot limit either alone"):
        design_joint(trial_study(), recruitment_constraints="se() <= 1")
