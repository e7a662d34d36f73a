"""The EIF estimator under a wrong working model, on simulated data.

The references take a SLOPE from its definition, and share no code with the influence functions.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, fsolve
from scipy.stats import norm

from slopeopt import CentredMoment, Expectation, LEstimand, Risk, Study, Tilt, ZEstimand, slope

# The source has equal shares, so the density ratio is log-linear and entropy balancing finds it exactly.
X, Q = np.array([[0.0], [1.0], [2.0]]), np.array([[1.0], [2.0], [4.0]]) / 7
TARGET = pd.DataFrame({"x": np.repeat(X, [1, 2, 4])})
GAMMA_STEP, PATH_STEP = 1e-3, 1e-3


def given_x(p, values):
    return np.sum(p * values, axis=1, keepdims=True) / Q


def variance(o, p):
    return np.sum(p * (o - np.sum(p * o)) ** 2)


def correlation(o, p):
    x = X - np.sum(Q * X)
    return np.sum(p * x * o) / np.sqrt(np.sum(Q * x**2) * variance(o, p))


def weighted_quantiles(o, p, integrated_weight):
    order = np.argsort(o, axis=None)
    return o.ravel()[order] @ np.diff(integrated_weight(np.append(0, p.ravel()[order].cumsum())))


def robust_line(o, x, b):
    residual = np.tanh((o - b[0] - b[1] * x) / 2)
    return residual, x * residual


def rule(x):
    return 0.5 + 0.4 * x


# Each reference takes outcomes and joint probabilities, with a row for each x, and the untilted conditional means.
CASES = {
    "mean": ("mean", lambda o, p, m: np.sum(p * o)),
    "variance": ("variance", lambda o, p, m: variance(o, p)),
    "correlation": ("correlation(x)", lambda o, p, m: correlation(o, p)),
    "ols": ("ols(x)", lambda o, p, m: np.polyfit(X[:, 0], given_x(p, o)[:, 0], 1, w=np.sqrt(Q[:, 0]))[::-1]),
    "expectation": (Expectation(lambda o, x: np.sin(o) * x.x), lambda o, p, m: np.sum(p * np.sin(o) * X)),
    "centred moment": (CentredMoment(3), lambda o, p, m: np.sum(p * (o - m) ** 3)),
    "risk": (Risk(lambda x: rule(x.x)), lambda o, p, m: np.sum(p * (o - rule(X)) ** 2)),
    "excess risk": (
        Risk(lambda x: rule(x.x), excess=True),
        lambda o, p, m: np.sum(Q * (given_x(p, o) - rule(X)) ** 2),
    ),
    "L": (LEstimand(lambda u: 4 * u - 2), lambda o, p, m: weighted_quantiles(o, p, lambda u: 2 * u**2 - 2 * u)),
    "Z": (
        ZEstimand(lambda o, x, centre: np.tanh(o - centre), 2.0),
        lambda o, p, m: brentq(lambda centre: np.sum(p * np.tanh(o - centre)), -9, 9, xtol=1e-14),
    ),
    "vector Z": (
        ZEstimand(lambda o, x, b: np.column_stack(robust_line(o, x.x, b)), [0.0, 1.0]),
        lambda o, p, m: fsolve(lambda b: [np.sum(p * s) for s in robust_line(o, X, b)], [0.0, 1.0], xtol=1e-11),
    ),
}
# A discrete population has no useful derivative at a kink, so these are tested only on many rows.
KINKED = {
    "trimmed mean": (
        "trimmed_mean(0.2)",
        lambda o, p, m: weighted_quantiles(o, p, lambda u: np.clip(u, 0.2, 0.8) / 0.6),
    ),
    "Huber": (
        ZEstimand(lambda o, x, centre: np.clip(o - centre, -1, 1), 2.0),
        lambda o, p, m: brentq(lambda centre: np.sum(p * np.clip(o - centre, -1, 1)), -9, 9, xtol=1e-14),
    ),
}


def bounded(o, x):
    return np.tanh(o / 3) * (1 + x)


def by_definition(reference, o, conditional, direction=lambda o, x: o):
    """The value and the SLOPE of a discrete population."""
    means = given_x(Q * conditional, o)

    def value(gamma):
        tilted = conditional * np.exp(gamma * direction(o, X))
        return reference(o, Q * tilted / tilted.sum(axis=1, keepdims=True), means)

    return np.array([value(0), (value(GAMMA_STEP) - value(-GAMMA_STEP)) / (2 * GAMMA_STEP)])


def one_step(reference, y, *direction):
    """The plug-in at the working model, plus its Gateaux derivative towards the rows."""
    line = np.polyval(np.polyfit(np.repeat(X, y.shape[1]), y.ravel(), 1), X)
    errors = (y - line).ravel() * np.sqrt(y.size / (y.size - 2))
    o = np.hstack([line + errors, y])
    model = np.append(np.full(y.size, 1 / y.size), np.zeros(y.shape[1]))
    rows = np.append(np.zeros(y.size), np.full(y.shape[1], 1 / y.shape[1]))
    at, up, down = (
        by_definition(reference, o, model + step * (rows - model), *direction) for step in (0, PATH_STEP, -PATH_STEP)
    )
    return at + (up - down) / (2 * PATH_STEP)


def skewed_outcomes(seed):
    """Their mean is not linear and their variance is not constant, as the working model's are."""
    return X + 0.8 * (X == 1) + (0.5 + 0.3 * X) * np.random.default_rng(seed).gamma(3, 0.6, (3, 40))


def as_frame(y):
    return pd.DataFrame({"x": np.repeat(X, y.shape[1]), "y": y.ravel()})


def estimated(frame, estimand, tilt=None, **keys):
    keys = {"model": "linear", "variance": "constant", "estimator": "eif"} | keys
    study = Study(frame, covariates=["x"], outcomes=["y"], **keys)
    (row,) = slope(study, target=TARGET, estimand=estimand, tilt=tilt).to_dict()["rows"]
    return np.array([list(v.values()) if isinstance(v, dict) else v for v in (row["estimate"], row["slope"])])


@pytest.mark.parametrize("tilted", [False, True])
@pytest.mark.parametrize("case", CASES)
def test_it_is_the_plug_in_plus_its_gateaux_derivative(case, tilted):
    (estimand, reference), y = CASES[case], skewed_outcomes(0)
    tilt = Tilt(lambda o, x, gamma: np.exp(gamma * bounded(o, x.x))) if tilted else None
    expected = one_step(reference, y, *[bounded] * tilted)
    np.testing.assert_allclose(estimated(as_frame(y), estimand, tilt), expected, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("case", ["variance", "Z"])
def test_each_arm_of_a_contrast_is_corrected(case):
    (estimand, reference), arms = CASES[case], [skewed_outcomes(0), 3 - skewed_outcomes(1)]
    frame = pd.concat([as_frame(y).assign(treated=1 - i) for i, y in enumerate(arms)])
    arm, control = (one_step(reference, y) for y in arms)
    found = estimated(frame, estimand, treatment="treated", contrast=True)
    assert found == pytest.approx([arm[0] - control[0], abs(arm[1]) + abs(control[1])], rel=1e-4)


def test_the_correction_follows_the_outcomes_units():
    frame = as_frame(skewed_outcomes(0))
    for estimand, power in (("variance", 3), ("trimmed_mean(0.2)", 2), (CentredMoment(3), 4)):
        usual, other = (
            estimated(frame.assign(y=k * (frame.y + shift)), estimand)[1] for k, shift in ((1, 0), (1e5, 90))
        )
        assert other == pytest.approx(usual * 1e5**power, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "errors", "rows"),
    [
        *((case, "empirical", 3000) for case in ("variance", "correlation", "excess risk", "L", "Z", *KINKED)),
        *((case, "normal", 3000) for case in ("variance", "trimmed mean")),
        ("Huber", "normal", 500),  # With many more rows, the normal grid at each is too coarse for an unknown kink.
    ],
)
def test_a_wrong_model_costs_only_a_second_order_error(case, errors, rows):
    """The rows are normal quantiles, so there is no sampling noise. The model misses by ``wrong``, either way."""
    estimand, reference = (CASES | KINKED)[case]
    scores = norm.ppf((np.arange(rows) + 0.5) / rows)

    def first_order_error(estimator):
        misses = []
        for wrong in (0.05, -0.05):
            y = X + wrong * (X == 1) + (1 + wrong * X) * scores
            truth = by_definition(reference, y, np.full(y.shape, 1 / rows))[1]
            misses.append(estimated(as_frame(y), estimand, estimator=estimator, errors=errors)[1] - truth)
        return abs(misses[0] - misses[1]) / 0.1

    assert first_order_error("eif") < 0.02 * first_order_error("regression")
