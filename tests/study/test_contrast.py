"""One short class is enough for a new contrast: a risk ratio, against the delta method and the definition."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import InputError, Study, design_index, design_joint, design_recruitment, design_sources, slope
from slopeopt.study.contrast import ArmContrast

SITES, ROWS = ["a", "b", "c", "d"], 4000


class RiskRatio(ArmContrast):
    is_linear = False

    def link(self, value):
        return np.log(value)

    def link_derivatives(self, values):
        return [1 / value for value in values]


def simulated():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"site": np.repeat(SITES, ROWS), "person": np.arange(4 * ROWS)})
    frame["old"] = rng.random(len(frame)) < np.repeat([0.3, 0.4, 0.5, 0.6], ROWS)
    frame["treated"] = np.arange(len(frame)) % 2
    risk = (0.1 + 0.2 * frame.old) * (1 - 0.4 * frame.treated) * np.repeat([1, 2, 0.5, 1], ROWS)
    return frame.assign(died=1.0 * (rng.random(len(frame)) < risk))


FRAME = simulated()


def by_hand(site):
    """The log risk ratio at the site d, its SLOPE and its variance."""
    shares = FRAME[FRAME.site == "d"].old.value_counts(normalize=True).sort_index().to_numpy()
    cells = FRAME[FRAME.site == site].groupby(["treated", "old"]).died
    mean, variance, rows = (each.to_numpy().reshape(2, 2) for each in (cells.mean(), cells.var(), cells.size()))
    risk = mean @ shares
    return np.log(risk[1] / risk[0]), sum(variance @ shares / risk), sum(variance / rows @ shares**2 / risk**2)


@pytest.fixture
def study(monkeypatch):
    monkeypatch.setattr("slopeopt.study.contrast.DIFFERENCE", RiskRatio())
    roles = {"site": "site", "covariates": ["old"], "outcomes": ["died"], "treatment": "treated", "contrast": True}
    return lambda **keys: Study(FRAME, **roles, **keys)


@pytest.mark.parametrize(("keys", "tolerance"), [({}, 1e-9), ({"cluster": "person"}, 1e-3)])
def test_a_row_has_the_ratio_with_its_slope_and_sampling_error(study, keys, tolerance):
    (row,) = slope(study(**keys), source="a", target="d", gamma=[-1e-4, 1e-4]).to_dict()["rows"]
    estimate, expected_slope, variance = by_hand("a")
    assert (row["estimate"], row["slope"]) == pytest.approx((estimate, expected_slope))
    assert row["error"]["sampling"] == pytest.approx(variance**0.5, rel=tolerance)
    low, high = (point["estimate"] for point in row["curve"])
    assert (high - low) / 2e-4 == pytest.approx(expected_slope, rel=3e-3)  # A sample's variance has ddof=1.


def test_averaged_sites_average_their_log_ratios(study):
    design = design_sources(study(), target="d", combine="averaged", constraints="max() <= 0.5", backtest=True)
    estimates, slopes, variances = np.transpose([by_hand(site) for site in "abc"])
    w = design.weights.to_numpy()
    assert w.tolist() == [0.5, 0.5, 0]
    assert (design.estimate, design.slope) == pytest.approx((w @ estimates, w @ slopes))
    assert design.error.sampling == pytest.approx((w**2 @ variances) ** 0.5, rel=0.01)  # Cells are moderated.
    assert design.backtest.sites == 3


@pytest.mark.parametrize(
    ("ask", "keys"),
    [
        (design_index, {"source": "a", "target": "d"}),
        (design_recruitment, {"source": "a"}),
        (design_sources, {"target": "d"}),
        (design_joint, {"reference": "d"}),
    ],
)
def test_a_design_that_adds_the_arms_variances_refuses_a_ratio(study, ask, keys):
    with pytest.raises(InputError, match="needs a difference"):
        ask(study(), **keys)
