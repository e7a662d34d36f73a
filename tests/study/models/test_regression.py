import numpy as np
import pandas as pd
import pytest
from makers import warned
from scipy.optimize import minimize, root
from scipy.stats import t as student
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from sklearn.tree import DecisionTreeRegressor

from slopeopt import Expectation, InputError, Study, design_index, slope

RNG = np.random.default_rng(0)
X = RNG.normal(size=2000)
SOURCE = pd.DataFrame({"x": X, "y": 1 + X + np.sqrt(0.3 + X**2 + 0.5 * (X > 0)) * RNG.normal(size=2000)})
TARGET = pd.DataFrame({"x": RNG.normal(0.5, 0.8, 900)})
BASIS, AT_TARGET = (np.column_stack([np.ones(len(x)), x]) for x in (X, TARGET.x))
SQUARES = (SOURCE.y - BASIS @ np.linalg.lstsq(BASIS, SOURCE.y, rcond=None)[0]).to_numpy() ** 2
GAMMA_FIT = minimize(lambda b: np.mean(SQUARES * np.exp(-BASIS @ b) + BASIS @ b), [0, 0], tol=1e-10).x
RATE = root(lambda b: np.average(X, weights=np.exp(b * X)) - TARGET.x.mean(), 0.0).x
OMEGA = np.exp(RATE * X) / np.exp(RATE * X).sum()


def row(frame=SOURCE, target=TARGET, estimand="mean", **keys):
    study = Study(frame, **{"covariates": ["x"], "outcomes": ["y"]} | keys)
    return slope(study, target=target, estimand=estimand).to_dict()["rows"][0]


def test_variance_models():
    assert row()["slope"] == pytest.approx(np.exp(AT_TARGET @ GAMMA_FIT).mean(), rel=1e-6)
    assert row(variance="linear")["slope"] == pytest.approx(np.polyval(np.polyfit(X, SQUARES, 1), TARGET.x).mean())
    assert row(variance="constant")["slope"] == pytest.approx(SQUARES.sum() / 1998)


@pytest.mark.parametrize("variance", ["loglinear", "linear"])
def test_a_stray_target_row_has_its_variance_capped_and_is_named(variance):
    def fitted(x):
        if variance == "linear":
            return np.polyval(np.polyfit(X, SQUARES, 1), x)
        return np.exp(GAMMA_FIT[0] + GAMMA_FIT[1] * x)

    target = TARGET.assign(x=TARGET.x.where(TARGET.index != 7, -190.0))
    result = slope(Study(SOURCE, covariates="x", outcomes="y", variance=variance), target=target)
    assert fitted(-190.0) > 2 * fitted(X).max()
    assert result.rows.slope[0] == pytest.approx(np.minimum(fitted(target.x), 2 * fitted(X).max()).mean(), rel=1e-6)
    assert all(words in result.warnings[0] for words in ("'x' is far outside", "-190 in row 7", "capped"))


def test_density_ratios_and_balance():
    balanced = row(estimator="weighting")
    assert [balanced["slope"], balanced["effective_size"]] == pytest.approx([OMEGA @ SQUARES, 1 / (OMEGA @ OMEGA)])
    assert balanced["balance"][0]["weighted"] == pytest.approx(TARGET.x.mean())
    both, label = np.concatenate([X, TARGET.x])[:, None], np.repeat([0, 1], [2000, 900])
    odds = np.exp(LogisticRegression(C=1e12, tol=1e-12).fit(both, label).coef_[0] * X)
    assert row(estimator="weighting", ratio="logistic")["slope"] == pytest.approx(
        np.average(SQUARES, weights=odds), rel=1e-5
    )


def test_the_eif_and_its_standard_error():
    surprise, fitted = OMEGA * (SQUARES - np.exp(BASIS @ GAMMA_FIT)), np.exp(AT_TARGET @ GAMMA_FIT)
    mean, estimate = row(estimator="eif"), surprise.sum() + fitted.mean()
    assert mean["slope"] == pytest.approx(estimate, rel=1e-6)
    assert mean["se"] == pytest.approx(np.sqrt(surprise @ surprise + np.mean((fitted - estimate) ** 2) / 900), rel=1e-3)
    freedom = np.sum(OMEGA**2) ** 2 / np.sum(OMEGA**4)
    influence = SQUARES - np.exp(BASIS @ GAMMA_FIT)
    of_tail = np.sum(influence**2) ** 2 / np.sum(influence**4)
    half_widths = student.ppf([0.025, 0.975], [freedom, min(freedom, of_tail)]) * mean["se"] / estimate
    unseen_row = [1, 1 + influence.max() / SQUARES.sum()]  # Under the fitted variance, the residuals have a long tail.
    assert mean["interval"] == pytest.approx(estimate * np.exp(half_widths) * unseen_row, rel=1e-5)
    bread = np.linalg.inv(AT_TARGET.T @ AT_TARGET / 900)
    line, expected = row(estimator="eif", estimand="ols(x)"), bread @ (surprise @ BASIS + fitted @ AT_TARGET / 900)
    parts = np.vstack([surprise[:, None] * BASIS, (fitted - AT_TARGET @ expected)[:, None] * AT_TARGET / 900]) @ bread
    np.testing.assert_allclose(list(line["slope"].values()), expected, rtol=1e-5)
    np.testing.assert_allclose(list(line["se"].values()), np.linalg.norm(parts, axis=0), rtol=1e-3)
    weighted = row(estimator="weighting", estimand="ols(x)")
    np.testing.assert_allclose(list(weighted["slope"].values()), bread @ (OMEGA * SQUARES @ BASIS))
    with pytest.raises(InputError, match="no efficient influence function"):
        row(estimator="eif", estimand="median")


@pytest.mark.parametrize("errors", ["empirical", "normal"])
@pytest.mark.parametrize("estimator", ["regression", "weighting", "eif"])
def test_the_identity_gives_the_means_shortcut(estimator, errors):
    general, mean = (row(estimand=e, estimator=estimator, errors=errors) for e in (Expectation(lambda o, x: o), "mean"))
    assert [general["slope"], general["estimate"]] == pytest.approx([mean["slope"], mean["estimate"]], rel=1e-6)


@pytest.mark.parametrize("errors", [pytest.param("empirical", marks=pytest.mark.slow), "normal"])
@pytest.mark.parametrize("estimator", ["regression", "weighting"])
def test_a_homoskedastic_median_recovers_the_variance(estimator, errors):
    rng = np.random.default_rng(1)
    frame = pd.DataFrame({"x": (x := rng.normal(size=30_000)), "y": x + 2 * rng.normal(size=30_000)})
    assert row(frame, estimand="median", estimator=estimator, errors=errors)["slope"] == pytest.approx(4, rel=0.05)


def test_a_u_shaped_variance_converges():
    frame = SOURCE.assign(y=np.exp(0.6 * X**2) * np.random.default_rng(2).normal(size=2000))
    squares = (frame.y - np.polyval(np.polyfit(X, frame.y, 1), X)).to_numpy() ** 2
    best = minimize(
        lambda b: np.mean(squares * np.exp(-BASIS @ b) + BASIS @ b), [5, 0], method="Nelder-Mead", tol=1e-10
    ).x
    assert row(frame)["slope"] == pytest.approx(np.exp(AT_TARGET @ best).mean(), rel=1e-5)


def test_regressors_are_cross_fitted():
    assert row(model=LinearRegression())["slope"] == pytest.approx(row()["slope"], rel=0.01)
    # In its own rows a full tree has no residuals. Out of fold it has about twice the noise.
    tree = row(model=DecisionTreeRegressor(), variance="constant")["slope"]
    assert tree == pytest.approx(2 * SQUARES.mean(), rel=0.15)
    assert row(SOURCE[::-1], model=DecisionTreeRegressor(), variance="constant")["slope"] == pytest.approx(tree)
    weighted = row(SOURCE.assign(w=1 + (X > 0)), weight="w", model=KNeighborsRegressor(40))
    assert weighted["slope"] == pytest.approx(row(SOURCE.assign(w=1 + (X > 0)), weight="w")["slope"], rel=0.1)


@pytest.mark.parametrize("variance", ["loglinear", "linear", "constant"])
def test_no_index_has_a_negative_variance(variance):
    noise = np.random.default_rng(3).normal(size=2000)
    frame = SOURCE.assign(u=noise * np.exp(X), v=-noise * np.exp(-X))
    study = Study(frame, covariates=["x"], outcomes=["y", "u", "v"], variance=variance)
    assert 0 < design_index(study, target=TARGET).slope < design_index(study, target=TARGET).baseline.slope


@pytest.mark.parametrize("keys", [{}, {"estimator": "weighting"}, {"estimator": "eif", "ratio": "logistic"}])
def test_a_target_out_of_half_width_names_the_covariate(keys):
    with pytest.raises(InputError, match="overlap.*'x'"):
        row(target=TARGET + 10, **keys)
    mixed = SOURCE.assign(kind=np.where(X > 0, "p", "q"))
    with pytest.raises(InputError, match="overlap.*'kind' = 'r'"):
        row(mixed, TARGET.assign(kind=["p", "q", "r"] * 300), covariates=["x", "kind"], **keys)
    with pytest.raises(InputError, match="overlap.*'(x|z)'"):
        row(SOURCE.assign(z=2 * X), TARGET.assign(z=0.1), covariates=["x", "z"], **keys)


def test_balance_that_no_weights_can_half_width():
    frame = SOURCE.assign(z=X + 0.05 * np.random.default_rng(4).uniform(-1, 1, 2000))
    with pytest.raises(InputError, match="overlap too little.*'z'"):
        row(frame, TARGET.assign(z=TARGET.x + 0.5), covariates=["x", "z"], estimator="weighting")


def test_trimming_a_continuous_target():
    study = Study(SOURCE, covariates=["x"], outcomes=["y"], overlap="trim")
    result = slope(study, target=pd.concat([TARGET, TARGET + 50]))
    assert result.rows.slope[0] == pytest.approx(row(target=TARGET[TARGET.x <= X.max()])["slope"])
    assert warned(result, "'x'", "trimmed")
