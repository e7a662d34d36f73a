"""Sites that cover only a part, estimands that some designs lack, and searches cut short."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary, summary_study, trial, trial_study, warned

from slopeopt import InfeasibleError, Study, Uncertainty, design_index, design_joint, design_recruitment, design_sources


@pytest.mark.parametrize("estimand", ["ols(dose)", "correlation(dose)"])
@pytest.mark.slow
def test_designs_at_which_the_estimand_is_undefined_are_passed_over(estimand):
    frame = trial().assign(dose=lambda f: f.group.str[1].astype(int))
    keys = {"source": "east", "estimand": estimand}
    study = trial_study(frame, covariates=["dose"])
    assert (design_recruitment(study, constraints="count() <= 2", **keys).weights > 0).sum() == 2
    with pytest.raises(InfeasibleError, match="undefined"):
        design_recruitment(study, constraints="count() <= 1", **keys)
    rows = design_recruitment(trial_study(frame.assign(dose=frame.x), covariates=["dose"]), **keys)
    assert rows.slope <= rows.baseline.slope


def test_a_site_that_covers_only_part_can_still_be_pooled():
    frame = trial(rows=3000)
    study = trial_study(frame[(frame.site != "east") | (frame.x < -0.3)], covariates=["x"])
    result = design_sources(study, target="west")
    assert result.ranking.slope.isna().tolist() == [False, True]
    assert design_sources(study, target="west", exclude="east").slope == pytest.approx(result.ranking.slope[0])


def test_unequal_trims_are_flagged_and_a_lacking_stratum_has_no_weight():
    study = summary_study(summary(2, 2).assign(sd=[0.5, 9, 1, 1]).drop(index=1), overlap="trim")
    free = design_joint(study, reference=shares(3, 7))
    assert (free.source, free.trimmed) == ("s0", pytest.approx(0.7))
    assert warned(free, "different targets", "'s0' loses 70.0%")
    assert design_joint(study, reference=shares(3, 7), recruitment_constraints="g1 >= 0.2").source == "s1"
    assert design_sources(study, target=shares(3, 7)).ranking.trimmed.tolist() == pytest.approx([0.7, 0])


@pytest.mark.parametrize("seed", range(4))
def test_a_search_cut_short_is_no_worse_than_an_allowed_baseline(seed):
    study = trial_study(trial(seed))
    index = design_index(study, source="east", target="west", estimand="variance", time_limit=1e-6)
    pooled = design_sources(study, target="west", estimand="iqr", time_limit=1e-6)
    assert min(index.gain, pooled.gain) >= -1e-9


@pytest.mark.parametrize("keys", [{"covariates": list("pqrs")}, {"estimand": "trimmed_mean(0.05)"}])
@pytest.mark.slow
def test_small_folds_do_not_inflate_any_pooled_baseline(keys):
    # Every site is standard normal. Uncorrected, the baseline scores about 14% too high on a fold.
    ratios = []
    for seed in range(4):
        rng, rows = np.random.default_rng(seed), 200 if "covariates" in keys else 30
        frame = pd.DataFrame(rng.normal(size=(5 * rows, 5)), columns=list("pqrsy")).assign(site=np.arange(5 * rows) % 5)
        study = Study(frame, site="site", outcomes="y", covariates=keys.get("covariates", []))
        estimand, uncertainty = keys.get("estimand", "mean"), Uncertainty(draws=2)
        result = design_sources(study, target=frame[:300], choose=1, estimand=estimand, uncertainty=uncertainty)
        ratios.append(result.held_out.baseline_slope / result.baseline.slope)
    assert 0.92 < np.mean(ratios) < 1.02
