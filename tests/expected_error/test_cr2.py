"""CR2 and Satterthwaite's degrees of freedom, against R's clubSandwich and against dense matrices."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from error_by_hand import cr2
from scipy import optimize, stats

from slopeopt import Study, design_index, design_joint, design_recruitment, design_sources, slope
from slopeopt.expected_error import cr2 as module
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.study.data.cells import moments_of_draws
from slopeopt.study.targets import Mix

SHARES = {"g0": 0.5, "g1": 0.3, "g2": 0.2}
CENSUS = pd.DataFrame({"x": [0.2, 0.9, 1.3]})


def cluster_trial(blocks, each, sizes=(6, 6), seed=0):
    """Blocks of ``each`` villages, half of them treated. Regions hold whole blocks, and groups cut across villages."""
    rng, villages = np.random.default_rng(seed), blocks * each
    village = np.repeat(np.arange(villages), rng.integers(*sizes, villages, endpoint=True))
    rows, block = len(village), village // each
    frame = pd.DataFrame({"village": village, "block": block, "t": village % 2, "x": rng.normal(size=rows)})
    frame["region"], frame["group"] = ([f"g{i % 3}" for i in codes] for codes in (block, rng.permutation(rows)))
    frame["y"] = rng.normal(size=blocks)[block] + rng.normal(0, 0.6, villages)[village] + rng.normal(size=rows)
    return frame.assign(y=frame.y + 0.4 * frame.x, w=rng.lognormal(0, 0.6, rows), mixed=rng.permutation(rows) % 2)


def in_cells(column):
    return f"0 + {column}:factor(t)", "c(-0.5, -0.3, -0.2, 0.5, 0.3, 0.2)"


BLOCKED, UNEQUAL = ("t + factor(block)", "names(b) == 't'"), (3, 14)
LINEAR = "t * x", "c(0, 1, 0, 0.8)"
# The trial's shape, the study's keys, and R's formula with the contrast of its coefficients b.
CASES = {
    "pairs": ((8, 2), {"adjust": "block"}, BLOCKED),
    "unequal pairs": ((8, 2, UNEQUAL), {"adjust": "block"}, BLOCKED),
    "weighted pairs": ((8, 2, UNEQUAL), {"adjust": "block", "weight": "w"}, BLOCKED),
    "blocks of four": ((5, 4, UNEQUAL), {"adjust": "block"}, BLOCKED),
    "two clusters a cell": ((3, 4), {"covariates": "region"}, in_cells("region")),
    "two unequal clusters": ((3, 4, UNEQUAL), {"covariates": "region"}, in_cells("region")),
    "weighted cells across clusters": ((5, 2, (9, 20)), {"covariates": "group", "weight": "w"}, in_cells("group")),
    "blocks and strata": (
        (6, 2, (9, 20)),
        {"covariates": "group", "adjust": "block", "weight": "w"},
        ("factor(block) + group + group:t", "c(rep(0, length(b) - 3), 0.5, 0.3, 0.2)"),
    ),
    "blocks inside clusters": (
        (6, 4, (9, 20)),
        {"treatment": "mixed", "adjust": "village", "cluster": "block", "weight": "w"},
        ("mixed + factor(village)", "names(b) == 'mixed'"),
    ),
    "linear": ((6, 2, UNEQUAL), {"covariates": "x"}, LINEAR),
    "weighted linear": ((6, 2, UNEQUAL), {"covariates": "x", "weight": "w"}, LINEAR),
}
# The standard error and the degrees of freedom from clubSandwich 0.5.8.
CLUB_SANDWICH = {
    "pairs": (0.435977989968, 7.0),
    "unequal pairs": (0.234799446715, 5.92367844938),
    "weighted pairs": (0.29857201606, 5.97863789543),
    "blocks of four": (0.328955895054, 12.0643244188),
    "two clusters a cell": (0.468456174308, 4.0),
    "two unequal clusters": (0.576121996243, 4.47021129389),
    "weighted cells across clusters": (0.816284443606, 6.11376219557),
    "blocks and strata": (0.579830029977, 4.71235261521),
    "blocks inside clusters": (0.0831787060682, 4.88267934343),
    "linear": (1.04014623438, 7.07105710484),
    "weighted linear": (1.16909732679, 5.50836347329),
}


def study_of(frame, **keys):
    return Study(frame, **{"outcomes": "y", "treatment": "t", "contrast": True, "cluster": "village"} | keys)


def effect(frame, **keys):
    target = {None: {"shares": {"all": 1}}, "x": CENSUS}.get(keys.get("covariates"), {"shares": SHARES})
    return slope(study_of(frame, **keys), target=target, violation=0).rows.error[0]


def error_and_freedom(error):
    """The sampling error, and the degrees of freedom that the interval's width implies."""
    quantile = np.ptp(error["interval"]) / 2 / error["total"]
    return error["sampling"], optimize.brentq(lambda freedom: stats.t.ppf(0.975, freedom) - quantile, 0.5, 1e6)


def club_sandwich(name, folder):
    shape, keys, (formula, contrast) = CASES[name]
    cluster_trial(*shape).to_csv(folder / "trial.csv", index=False)
    # The design is recoded so that the contrast is its coefficient j.
    script = f"""d <- read.csv('trial.csv'); X <- model.matrix(~ {formula}, d); b <- X[1, ]
    contrast <- as.numeric({contrast}); j <- which(contrast != 0)[1]; recode <- diag(ncol(X)); recode[j, ] <- contrast
    X <- X %*% solve(recode); fit <- lm(y ~ 0 + X, d{", weights = w" * ("weight" in keys)})
    found <- clubSandwich::coef_test(fit, 'CR2', cluster = d${keys.get("cluster", "village")})
    cat(sprintf('%.12g', c(found$SE[j], found$df[j])))"""
    (folder / "cr2.R").write_text(script)
    return subprocess.run(["Rscript", "cr2.R"], cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("most_dense", [0, 10**6])
def test_the_error_and_its_freedom_are_club_sandwichs(name, most_dense, monkeypatch):
    monkeypatch.setattr(module, "_MOST_DENSE", most_dense)
    shape, keys, _ = CASES[name]
    assert error_and_freedom(effect(cluster_trial(*shape), **keys)) == pytest.approx(CLUB_SANDWICH[name], rel=1e-7)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.parametrize("name", ["weighted pairs", "weighted linear"])
def test_the_kept_values_are_rs(name, tmp_path):
    run = club_sandwich(name, tmp_path)
    if "there is no package" in run.stderr:
        pytest.skip("needs clubSandwich")
    assert tuple(map(float, run.stdout.split())) == pytest.approx(CLUB_SANDWICH[name], rel=1e-8)


def test_equal_pairs_give_the_paired_t_test():
    frame = cluster_trial(7, 2)
    differences = frame.groupby(["block", "t"]).y.mean().unstack().diff(axis=1)[1]
    expected = stats.ttest_1samp(differences, 0).confidence_interval()
    assert effect(frame, adjust="block")["interval"] == pytest.approx(list(expected))


@pytest.mark.parametrize("seed", range(6))
def test_blocks_that_cross_clusters_with_skewed_weights(seed):
    rng, frame = np.random.default_rng(seed), cluster_trial(3, 2, (5, 40), seed)
    frame = frame.assign(block=rng.integers(0, 15, len(frame)), w=frame.w**3, y=np.exp(frame.y))
    design = np.column_stack([frame.t, pd.get_dummies(frame.block)])
    expected = cr2(design, frame.y, frame.w, frame.village, np.eye(design.shape[1])[0])
    assert error_and_freedom(effect(frame, adjust="block", weight="w")) == pytest.approx(expected, rel=1e-6)


def test_an_arms_level_keeps_the_variance_between_blocks_that_are_clusters():
    frame = cluster_trial(3, 2)
    error = effect(frame, treatment=None, contrast=False, covariates="region", adjust="village")
    by_region = frame.groupby(["region", "village"]).y.mean().groupby("region").sem()
    parts = (pd.Series(SHARES) * by_region) ** 2
    loads = np.square(list(SHARES.values()))
    assert error_and_freedom(error) == pytest.approx((np.sqrt(parts.sum()), loads.sum() ** 2 / (loads @ loads)))


def test_every_design_has_the_freedom_of_its_own_estimate():
    frame = cluster_trial(6, 4, UNEQUAL).assign(z=lambda rows: rows.y * rows.x)
    cells = pd.get_dummies(frame.t.astype(str) + frame.region)
    study, target = study_of(frame, covariates="region"), {"shares": SHARES}
    two = study_of(frame, covariates="region", outcomes=["y", "z"], standardize="none")
    plan = design_recruitment(study, reference=target, constraints="kl() <= 0.1", violation=0)
    index = design_index(two, target=target, violation=0)
    joint = design_joint(two, reference=target, violation=0, time_limit=1)
    for found, y, mix in [
        (plan, frame.y, plan.weights),
        (index, frame[["y", "z"]] @ index.weights, pd.Series(SHARES)),
        (joint.baseline, frame[["y", "z"]].mean(axis=1), pd.Series(SHARES)),
    ]:
        expected = cr2(cells, y, np.ones(len(frame)), frame.village, np.append(-mix, mix))
        assert error_and_freedom(found.error) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("combine", ["averaged", "pooled"])
def test_a_mixture_has_the_freedom_of_one_regression_on_every_sites_cells(combine):
    sites = [cluster_trial(size, 2, (9, 20), size).assign(site=f"s{size}") for size in (2, 7)]
    frame = pd.concat(sites, ignore_index=True).assign(village=lambda rows: rows.site + rows.village.astype(str))
    study = study_of(frame, site="site", covariates="group")
    design = design_sources(study, target={"shares": SHARES}, combine=combine, constraints="max() <= 0.7", violation=0)
    rows = frame.groupby(["site", "t", "group"]).size()
    loads = design.weights[rows.index.get_level_values("site")].to_numpy() * rows**0
    if combine == "pooled":
        loads = loads * rows / rows.groupby(["site", "t"]).transform("sum")
        loads /= loads.groupby(["t", "group"]).transform("sum")
    contrast = [load * SHARES[group] * (2 * t - 1) for (_, t, group), load in loads.items()]
    cells = pd.get_dummies(frame.site + frame.t.astype(str) + frame.group)
    expected = cr2(cells, frame.y, np.ones(len(frame)), frame.village, contrast)[1]
    assert error_and_freedom(design.error)[1] == pytest.approx(expected, rel=1e-6)


def variance_at(fit, counts=None):
    """The sampling variance at equal shares of the strata, in the data or in a resample of the table's rows."""
    sample, rows = fit.sample, fit.sample.rows
    if counts is not None:
        counts = counts[rows.position].astype(float)
        (moments,) = moments_of_draws(rows.outcomes, rows.weights, rows.starts, sample.cell_moments, counts[None])
        fit = fit.resampled(sample, moments, counts, {})
    mix = Mix(sample.strata, np.full(sample.strata.size, 1 / sample.strata.size))
    return [form.item() for form in sampling_of(fit, 0).covariances(mix)]


@pytest.mark.parametrize(
    ("unit", "keys"), [("village", {}), ("block", {"adjust": "block"}), ("village", {"cluster": None})]
)
def test_a_resample_has_the_variance_of_a_study_of_its_repeated_rows(unit, keys):
    frame, keys = cluster_trial(6, 2, (9, 20)), {"covariates": "group", "weight": "w"} | keys
    counts = np.array([2, 0, 1, 3, 1, 0, 0, 2, 1, 1, 0, 1])[frame[unit]]
    repeated = frame.loc[frame.index.repeat(counts)]
    copy = 100 * repeated.groupby(level=0).cumcount().to_numpy()
    repeated = repeated.assign(village=repeated.village + copy, block=repeated.block + copy)
    expected = variance_at(study_of(repeated, **keys)._fit)
    assert variance_at(study_of(frame, **keys)._fit, counts) == pytest.approx(expected)
