"""Every estimand against the definition: tilt a skewed, heteroskedastic population and difference.

The reference works on a grid of outcome values and shares no code with the influence functions.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from slopeopt import CentredMoment, Expectation, LEstimand, Risk, Study, Tilt, ZEstimand, slope

X, Q = np.array([0.0, 1.0, 3.0]), np.array([0.5, 0.3, 0.2])
TARGET = {"shares": dict(zip(X, Q, strict=True))}
O = np.linspace(-7, 14, 8401)  # noqa: E741
STEP = O[1] - O[0]
SHAPES = {
    "empirical": [
        0.7 * norm.pdf(O, 0, 0.6) + 0.3 * norm.pdf(O, 2, 1.1),
        norm.pdf(O, 1.5, 0.8),
        0.5 * norm.pdf(O, 2, 0.5) + 0.5 * norm.pdf(O, 4, 1.5),
    ],
    "normal": [norm.pdf(O, 0, 0.6), norm.pdf(O, 1.5, 1.2), norm.pdf(O, 3, 0.9)],
}


def conditional(errors, ratio=1.0):
    mass = np.array(SHAPES[errors]) * ratio
    return mass / mass.sum(axis=1, keepdims=True)


def make_study(errors):
    mass = conditional(errors)
    if errors == "normal":
        table = pd.DataFrame({"x": X, "n": 100, "mean": mass @ O, "sd": np.sqrt(mass @ O**2 - (mass @ O) ** 2)})
        return Study(summary=table, covariates=["x"])
    levels = (np.arange(40_000) + 0.5) / 40_000
    rows = [
        pd.DataFrame({"x": x, "y": np.interp(levels, p.cumsum(), O + STEP / 2)}) for x, p in zip(X, mass, strict=True)
    ]
    return Study(pd.concat(rows), covariates=["x"], outcomes=["y"])


STUDIES = {errors: make_study(errors) for errors in SHAPES}


def mean_of(p, values):
    return np.sum(p * values)


def quantile(p, level):
    return np.interp(level, p.sum(0).cumsum(), O + STEP / 2)


def weighted_quantiles(p, weight, transform=lambda o: o):
    levels = (np.arange(200_000) + 0.5) / 200_000
    return np.mean(transform(quantile(p, levels)) * weight(levels))


def mad(p):
    def cdf(value):
        return np.interp(value, O + STEP / 2, p.sum(0).cumsum())

    middle = quantile(p, 0.5)
    return brentq(lambda d: cdf(middle + d) - cdf(middle - d) - 0.5, 0, 10, xtol=1e-13)


def variance(p):
    return mean_of(p, (O - mean_of(p, O)) ** 2)


def correlation(p):
    x = (X - Q @ X)[:, None]
    return mean_of(p, x * O) / np.sqrt(mean_of(p, x**2) * variance(p))


def line(p):
    return np.polyfit(X, p @ O / Q, 1, w=np.sqrt(Q))[::-1]


def rule(x):
    return 0.5 + 0.4 * x


# Each reference takes the joint probabilities, and the source's conditional means as a column.
CASES = {
    "mean": ("mean", lambda p, m: mean_of(p, O)),
    "median": ("median", lambda p, m: quantile(p, 0.5)),
    "quantile": ("quantile(0.8)", lambda p, m: quantile(p, 0.8)),
    "trimmed": ("trimmed_mean(0.1)", lambda p, m: weighted_quantiles(p, lambda u: (abs(u - 0.5) < 0.4) / 0.8)),
    "variance": ("variance", lambda p, m: variance(p)),
    "mad": ("mad", lambda p, m: mad(p)),
    "iqr": ("iqr", lambda p, m: quantile(p, 0.75) - quantile(p, 0.25)),
    "range": ("quantile_range(0.1)", lambda p, m: quantile(p, 0.9) - quantile(p, 0.1)),
    "correlation": ("correlation(x)", lambda p, m: correlation(p)),
    "ols": ("ols(x)", lambda p, m: line(p)),
    "expectation": (Expectation(lambda o, x: np.sin(o) * x.x), lambda p, m: mean_of(p, np.sin(O) * X[:, None])),
    "share above": (Expectation(lambda o, x: o > 2 + STEP / 2), lambda p, m: mean_of(p, O > 2 + STEP / 2)),
    "moment": (CentredMoment(3), lambda p, m: mean_of(p, (O - m) ** 3)),
    "risk": (Risk(lambda x: rule(x.x)), lambda p, m: mean_of(p, (O - rule(X)[:, None]) ** 2)),
    "excess risk": (
        Risk(lambda x: rule(x.x), excess=True),
        lambda p, m: mean_of(p, (O - rule(X)[:, None]) ** 2 - (O - (p @ O / Q)[:, None]) ** 2),
    ),
    "L": (
        LEstimand(lambda u: 6 * u * (1 - u), np.tanh),
        lambda p, m: weighted_quantiles(p, lambda u: 6 * u * (1 - u), np.tanh),
    ),
    "Z": (
        ZEstimand(lambda o, x, t: np.tanh(o - t)),
        lambda p, m: brentq(lambda t: mean_of(p, np.tanh(O - t)), -5, 5, xtol=1e-13),
    ),
    "vector Z": (
        ZEstimand(lambda o, x, t: np.column_stack([o - t[0], (o - t[0]) ** 2 - t[1] ** 2]), [1.0, 1.0]),
        lambda p, m: np.array([mean_of(p, O), np.sqrt(variance(p))]),
    ),
}
NEEDS_DENSITY = {"median", "quantile", "mad", "iqr", "range"}
TILTS = {
    "exponential": (None, lambda g: np.exp(g * O)),
    "own": (
        Tilt(lambda o, x, g: 1 + g * np.tanh(o - x.x) * (1 + x.x)),
        lambda g: 1 + g * np.tanh(O - X[:, None]) * (1 + X[:, None]),
    ),
}


def flat(value):
    return np.array(list(value.values())) if isinstance(value, dict) else value


def marked_slow(names, *slow):
    return [pytest.param(name, marks=[pytest.mark.slow] if name in slow else []) for name in names]


@pytest.mark.parametrize("tilt", marked_slow(TILTS, "own"))
@pytest.mark.parametrize("errors", marked_slow(SHAPES, "empirical"))
@pytest.mark.parametrize("case", marked_slow(CASES, "L", "mad"))
def test_slope_is_the_derivative_of_the_tilted_estimand(case, errors, tilt):
    (estimand, reference), (own, ratio) = CASES[case], TILTS[tilt]
    source_means = (conditional(errors) @ O)[:, None]

    def at(gamma):
        return reference(Q[:, None] * conditional(errors, ratio(gamma)), source_means)

    (row,) = slope(STUDIES[errors], target=TARGET, estimand=estimand, tilt=own, gamma=[0.1]).to_dict()["rows"]
    # From rows, a density is smoothed, and the tails stop at the last row.
    tolerance = 1e-3 if errors == "normal" else 0.025 if case in NEEDS_DENSITY else 3e-3
    assert flat(row["slope"]) == pytest.approx((at(2e-3) - at(-2e-3)) / 4e-3, rel=tolerance, abs=tolerance)
    assert flat(row["estimate"]) == pytest.approx(at(0.0), rel=2e-3, abs=2e-3)
    if np.ndim(at(0.0)) == 0:
        assert row["curve"][0]["estimate"] == pytest.approx(at(0.1), rel=3e-3, abs=3e-3)


@pytest.mark.parametrize("excess", [False, True])
@pytest.mark.parametrize("no", [0, -1])
def test_zero_one_risk(no, excess):
    chance, guess, n = np.array([0.2, 0.7, 0.9]), np.array([True, False, True]), 1000
    rows = pd.concat(
        pd.DataFrame({"x": x, "y": np.where(np.arange(n) < p * n, 1, no)}) for x, p in zip(X, chance, strict=True)
    )

    def at(gamma):
        odds = chance / (1 - chance) * np.exp(gamma * (1 - no))
        p = odds / (1 + odds)
        return Q @ (np.where(guess, 1 - p, p) - excess * np.minimum(p, 1 - p))

    risk = Risk(lambda x: np.where(x.x == 1, no, 1), loss="zero_one", excess=excess)
    row = slope(Study(rows, covariates=["x"], outcomes=["y"]), target=TARGET, estimand=risk).rows.iloc[0]
    assert [row.estimate, row.slope * (n - 1) / n] == pytest.approx([at(0), (at(1e-5) - at(-1e-5)) / 2e-5])
