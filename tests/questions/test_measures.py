"""What a ratio, or a table of effects, refuses; and the SLOPE of a table of effects."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import InputError, Study, Tilt, design_index, design_joint, design_recruitment, design_sources, slope

pytestmark = pytest.mark.filterwarnings("ignore::slopeopt.SlopeoptWarning")

_PLACES = np.arange(120)
FRAME = pd.DataFrame({"site": _PLACES // 40, "treated": _PLACES % 2, "died": 1 * (_PLACES % 3 == 0), "days": _PLACES})
EFFECTS = pd.DataFrame({"site": list("abcd"), "estimate": [0.1, 0.5, -0.2, 0.9], "se": [0.1, 0.2, 0.1, 0.3], "n": 200})


def ratio_study(**keys):
    roles = {"site": "site", "outcomes": "died", "treatment": "treated", "contrast": True, "measure": "risk_ratio"}
    return Study(FRAME, **roles | keys)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"outcomes": "days"}, "needs a 0/1 outcome, and 'days' does not have just those two values"),
        ({"recode": {"died": {0: 2}}}, "needs a 0/1 outcome, and 'died' has the values 1 and 2"),
        ({"transform": {"died": "log1p"}}, "'died' is not one after its `transform`"),
        ({"outcomes": ["died", "days"]}, "an index of 'died', 'days' is no risk"),
        ({"reverse": "died"}, "`reverse` would make them negative"),
        ({"standardize": "control"}, "Remove `standardize`"),
        ({"standardize": "site"}, "Remove `standardize`"),
        ({"shrink": True}, "remove `shrink`"),
    ],
)
def test_a_ratio_refuses_an_outcome_that_has_no_risk(keys, reason):
    with pytest.raises(InputError, match=reason):
        ratio_study(**keys)


def test_a_ratio_refuses_a_summary_of_another_outcome():
    summary = pd.DataFrame({"treated": [0, 1], "n": 50, "mean": [0.3, 0.4], "sd": 2.0})
    with pytest.raises(InputError, match="Give `events` and `n`"):
        Study(summary=summary, treatment="treated", contrast=True, measure="odds_ratio")


@pytest.mark.parametrize("ask", [design_index, design_recruitment, design_joint])
def test_an_index_a_mix_and_a_joint_design_refuse_ratios_and_effects(ask):
    keys = {"target": "1"} if ask is design_index else {}
    with pytest.raises(InputError, match=r"cannot take a ratio \(measure = 'risk_ratio'\): "):
        ask(ratio_study(), **keys)
    with pytest.raises(InputError, match="cannot use `effects`"):
        ask(Study(effects=EFFECTS, site="site"), **keys)


@pytest.mark.parametrize("ask", [slope, design_sources])
def test_only_the_mean_is_taken(ask):
    with pytest.raises(InputError, match="cannot take the median"):
        ask(ratio_study(), target="1", estimand="median")
    with pytest.raises(InputError, match="says nothing of the variance"):
        ask(Study(effects=EFFECTS, site="site"), target="a", estimand="variance")


def test_a_table_of_differences_with_n_has_slopes_but_no_arms():
    study = Study(effects=EFFECTS, site="site")
    (row,) = slope(study, source="b", target="a", violation=0.3, threshold=0).to_dict()["rows"]
    assert (row["estimate"], row["slope"]) == pytest.approx((0.5, 0.2**2 * 200 / 2))
    assert (row["error"]["sampling"], row["error"]["violation"]) == pytest.approx((0.2, 0.3 * 2**0.5))
    assert (row["tipping"]["gamma"], row["calibration"]["bias"]) == pytest.approx((-0.5 / 4, -0.4))
    assert not {"arms", "bounds", "ratio"} & set(row)
    with pytest.raises(InputError, match="Remove `tilt`"):
        slope(study, tilt=Tilt(lambda y, x, gamma: np.exp(gamma * y)))


def test_a_table_of_effects_without_slopes_says_what_it_lacks():
    with pytest.raises(InputError, match="a SLOPE needs each site's people: add `n`"):
        slope(Study(effects=EFFECTS.drop(columns="n"), site="site"))
    with pytest.raises(InputError, match="a SLOPE needs each arm's risk"):
        slope(Study(effects=EFFECTS, site="site", measure="odds_ratio"))
