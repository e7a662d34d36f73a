"""The outcomes' units change no design and no status. The data are simulated, and not standardised."""

from functools import cache

import numpy as np
import pytest
from makers import GROUPS, trial, trial_study

from slopeopt import Tilt, design_index, design_joint, design_recruitment, design_sources

pytestmark = pytest.mark.filterwarnings("ignore::slopeopt.SlopeoptWarning")

FRAME = trial(rows=900, sites=("east", "north", "south", "west"))
FRAME["group"] = FRAME.group.map(GROUPS.index)
PAIRS = {"source": ["east", "north"], "target": "west"}
SOURCES = {"target": "west", "constraints": "max() <= 0.6"}
MIX = {"source": "east", "constraints": "max() <= 0.5"}
SQUARED = Tilt(lambda y, x, gamma: np.exp(gamma * y * np.abs(y)))


@cache
def study(unit, unit_of_b=1.0, **keys):
    frame = FRAME.assign(a=FRAME.a * unit, b=FRAME.b * unit * unit_of_b / 2)
    return trial_study(frame, outcomes=["a", "b"], standardize="none", **keys)


def case(function, keys, data=None, **more):
    words = [function.__name__, *(data or ()), *map(str, more.values())]
    return pytest.param(function, keys | more, data or {}, id="-".join(words))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "keys", "data"),
    [
        *(
            case(design_index, PAIRS, objective=objective, across=across)
            for objective in ("slope", "error", "share", "robustness")
            for across in ("worst", "regret", "average")
        ),
        case(design_index, PAIRS, {"errors": "normal"}, estimand="median", across="regret"),
        case(design_index, PAIRS, estimand="variance", across="average"),
        *(
            case(design_sources, SOURCES, combine=combine, objective=objective)
            for combine in ("pooled", "averaged", "independent")
            for objective in ("slope", "error")
        ),
        case(design_sources, SOURCES, estimand="variance"),
        case(design_sources, SOURCES, tilt=SQUARED),
        case(design_sources, SOURCES, choose=2),
        case(design_sources, SOURCES, {"contrast": True}, combine="averaged", estimand="ols(group)"),
        *(case(design_recruitment, MIX, objective=objective, n=40) for objective in ("slope", "error")),
        case(design_recruitment, MIX, estimand="variance"),
        case(design_recruitment, MIX, tilt=SQUARED),
        case(design_joint, {"reference": "west", "recruitment_constraints": "tv() <= 0.2"}),
    ],
)
def test_units_change_neither_weights_nor_status(function, keys, data):
    usual, *others = (function(study(unit, **data), **keys).to_dict() for unit in (1.0, 1e-8, 1e8))
    for other in others:
        assert (other["status"], other["recommended"]) == (usual["status"], usual["recommended"])
        for name in ("index", "recruitment") if function is design_joint else ("weights",):
            assert other[name] == pytest.approx(usual[name], abs=1e-4)


def test_one_outcome_in_huge_units_gives_no_false_proof():
    keys = {"source": "east", "target": "west", "constraints": "a <= 0.9999"}
    huge = study(1.0, 1e6, errors="normal")
    median, mean = (design_index(huge, estimand=estimand, **keys) for estimand in ("median", "mean"))
    assert median.status == "feasible"
    assert median.weights.b == pytest.approx(mean.weights.b, rel=1e-3)


def test_a_regret_of_zero_against_local_optima_is_no_proof():
    design = design_index(study(1.0), estimand="variance", across="regret", constraints="a == 0.5", **PAIRS)
    assert (design.status, design.objective) == ("feasible", pytest.approx(0, abs=1e-9))
