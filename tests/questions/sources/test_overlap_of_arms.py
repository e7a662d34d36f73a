"""ess() for whole sites under a contrast, where sites differ in their treated share."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from makers import shares

from slopeopt import InfeasibleError, Study, design_sources
from slopeopt.optimize.solvers import dispatch

Q = np.array([0.6, 0.4])


@pytest.fixture(scope="module")
def frame():
    rng, sites = np.random.default_rng(4), []
    for i, (treated, first) in enumerate(zip([0.2, 0.85, 0.5, 0.7, 0.3], [0.15, 0.25, 0.5, 0.9, 0.8], strict=True)):
        rows = 300 + 40 * i
        group, arm = np.where(rng.random(rows) < first, "g0", "g1"), 1 * (rng.random(rows) < treated)
        sites.append(pd.DataFrame({"site": f"s{i}", "group": group, "t": arm, "y": rng.normal(0, 1 + i / 4, rows)}))
    return pd.concat(sites, ignore_index=True)


def ess_of_rows(rows):
    return min(1 / (Q**2 / arm.group.value_counts(normalize=True).sort_index()).sum() for _, arm in rows.groupby("t"))


def slope_of_rows(rows):
    """Each cell's variance has ddof=1, and the variance between the sites' cells has ddof=0."""
    cells = rows.groupby(["t", "group", "site"]).y
    strata = [rows.t, rows.group]
    spread = cells.transform("var") + (cells.transform("mean") - rows.y.groupby(strata).transform("mean")) ** 2
    return (spread.groupby(strata).mean().unstack() @ Q).sum()


def choose_two(frame, **keys):
    study = Study(frame, site="site", covariates=["group"], outcomes=["y"], treatment="t", contrast=True)
    return design_sources(study, target=shares(*Q), choose=2, **keys)


@pytest.mark.slow
@pytest.mark.parametrize("enumerates", [True, False])
def test_ess_is_that_of_the_stacked_rows(frame, monkeypatch, enumerates):
    pairs = list(combinations(frame.site.unique(), 2))
    ess = np.array([ess_of_rows(frame[frame.site.isin(pair)]) for pair in pairs])
    slopes = np.array([slope_of_rows(frame[frame.site.isin(pair)]) for pair in pairs])
    if not enumerates:
        monkeypatch.setattr(dispatch, "can_enumerate", lambda *_: False)
    for least in np.sort(ess)[[5, 9]] - 1e-4:
        found = choose_two(frame, constraints=[f"ess() >= {least}"])
        best = np.where(ess >= least, slopes, np.inf).argmin()
        assert (found.status, tuple(found.weights.index[found.weights > 0])) == ("optimal", pairs[best])
        assert found.ess == pytest.approx(ess[best])
    with pytest.raises(InfeasibleError, match=f"to {ess.max():.6f}"[:8]):
        choose_two(frame, constraints=[f"ess() >= {(1 + ess.max()) / 2}"])
