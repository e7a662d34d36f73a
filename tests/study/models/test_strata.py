import numpy as np
import pandas as pd
import pytest
from makers import OUTCOMES, by_hand, shares, summary, summary_study, trial, trial_study, warned

from slopeopt import Expectation, InputError, Study, design_index, design_recruitment, design_sources, slope

FRAME = trial()
PAIR = {"source": "east", "target": "west"}


def one(study, **keys):
    return slope(study, **PAIR | keys).rows.iloc[0]


def test_every_row_is_accounted_for():
    frame = FRAME.assign(treated=FRAME.treated.astype(float))
    for first, column in ((0, "site"), (10, "group"), (30, "b"), (60, "treated")):
        frame.loc[first : first + 9, column] = None
    frame.loc[70:74, "treated"] = 2
    study = trial_study(frame, arm=1, control=0)
    reasons = [(entry["rows"], entry["in_target"]) for entry in study.rows["reasons"]]
    assert reasons == [(10, False), (10, False), (10, True), (10, True), (5, True)]
    assert (study.rows["read"], study.rows["used"], study.rows["dropped"]) == (1500, 1455, 45)
    assert one(study).slope == pytest.approx(by_hand(frame.dropna(subset="site"), "east", "west")[1].mean())


def test_sampling_weights_follow_numpy():
    source, target = FRAME[(FRAME.site == "east") & (FRAME.treated == 1)], FRAME[FRAME.site == "west"]
    q, control = target.groupby("group").w.sum() / target.w.sum(), FRAME[FRAME.treated == 0]
    expected = sum(q[g] * np.cov(cell.a, aweights=cell.w) for g, cell in source.groupby("group"))
    for unit in (1, 1e9):
        study = trial_study(FRAME.assign(w=FRAME.w * unit), outcomes=["a"], weight="w", standardize="control")
        assert one(study).slope == pytest.approx(expected / np.cov(control.a, aweights=control.w))
        assert one(study, estimand=Expectation(lambda o, x: o)).slope == pytest.approx(one(study).slope)


def test_scales():
    assert one(trial_study(FRAME.assign(a=FRAME.a + 1e9))).slope == pytest.approx(
        one(trial_study(FRAME)).slope, rel=1e-6
    )
    scale = design_index(trial_study(standardize="all", reverse="b"), **PAIR).scale
    np.testing.assert_allclose(scale, np.column_stack([FRAME[OUTCOMES].mean(), FRAME[OUTCOMES].std(), [1, -1, 1]]))
    fewer = trial_study(FRAME[FRAME.site != "north"], standardize=scale, reverse="b")
    assert one(fewer).slope == pytest.approx(one(trial_study(standardize="all", reverse="b")).slope)


def test_the_three_kinds_of_target_agree(tmp_path):
    rows = FRAME[FRAME.site == "west"]
    counts = rows.group.value_counts()
    counts.reset_index().to_csv(tmp_path / "census.csv", index=False)
    targets = ["WEST", rows[["group"]], {"file": tmp_path / "census.csv", "weight": "count"}, {"shares": counts}]
    slopes = slope(trial_study(), source="east", target=targets).rows.slope
    assert slopes.tolist() == pytest.approx([by_hand(FRAME, "east", "west")[1].mean()] * 4)


def test_bins_are_right_closed_and_apply_to_targets():
    frame = FRAME.assign(x=FRAME.x.round(1))
    cut = trial_study(frame.assign(group=pd.cut(frame.x, [-9, 0, 0.5, 9]).astype(str)))
    binned = trial_study(frame, covariates=["x"], bins={"x": [0, 0.5]})
    assert binned.strata == ("<=0", "(0, 0.5]", ">0.5")
    assert one(binned, target=frame[frame.site == "west"]).slope == pytest.approx(one(cut).slope)
    thirds = trial_study(FRAME.assign(group=pd.qcut(FRAME.x, 3).astype(str)))
    assert one(trial_study(covariates=["x"], bins={"x": 3})).slope == pytest.approx(one(thirds).slope)


def test_a_summary_gives_what_its_rows_give():
    def cell(rows):
        moments = {f"{kind}_{y}": rows[y].agg(how) for y in OUTCOMES for kind, how in (("mean", "mean"), ("sd", "std"))}
        return pd.Series(
            {"n": len(rows), **moments, **{f"cor_{a}_{b}": rows[a].corr(rows[b]) for a, b in ("ab", "ca", "bc")}}
        )

    table = FRAME.groupby(["site", "group", "treated"])[OUTCOMES].apply(cell).reset_index()
    published, own = (
        design_index(summary_study(table, treatment="treated"), **PAIR),
        design_index(trial_study(), **PAIR),
    )
    assert [published.slope, published.effect] == pytest.approx([own.slope, own.effect])
    with pytest.raises(InputError, match="cor_b_c"):
        summary_study(table.drop(columns="cor_b_c"), treatment="treated")
    with pytest.raises(InputError, match="same site and stratum"):
        summary_study(table)


def test_overlap_is_an_error_or_a_reported_trim():
    table = summary(1).assign(n=[50, 50, 1])
    with pytest.raises(InputError, match="overlap for 40.0%.*'g2', 'g3'"):
        slope(summary_study(table), target=shares(2, 1, 1, 1))
    trimmed = slope(summary_study(table, overlap="trim"), target=shares(2, 1, 1, 1))
    assert trimmed.rows.slope[0] == pytest.approx(np.average(table.sd[:2] ** 2, weights=[2, 1]))
    assert trimmed.rows.trimmed[0] == pytest.approx(0.4)
    assert warned(trimmed, "'g2', 'g3'", "trimmed")


@pytest.mark.parametrize("errors", ["empirical", "normal"])
def test_blocks_against_a_regression_with_dummies(errors):
    rng = np.random.default_rng(0)
    frame = FRAME.assign(village=rng.integers(0, 12, len(FRAME)))
    frame["a"] += rng.normal(size=12)[frame.village]
    site = frame[frame.site == "east"]

    def dummies(arm):
        cell = pd.Categorical(site.group + arm.astype(str), [g + a for g in ("g0", "g1", "g2") for a in "01"])
        return np.column_stack([pd.get_dummies(site.village), pd.get_dummies(cell)]).astype(float)

    beta = np.linalg.lstsq(dummies(site.treated), site.a, rcond=None)[0]
    site = site.assign(residual=site.a - dummies(site.treated) @ beta, fitted=dummies(site.treated * 0 + 1) @ beta)
    variance = site[site.treated == 1].groupby("group").residual.var() + site.groupby("group").fitted.var(ddof=0)
    q = frame[frame.site == "west"].group.value_counts(normalize=True)
    study = trial_study(frame, outcomes=["a"], adjust="village", errors=errors)
    row = one(study, gamma=[-1e-4, 1e-4])
    assert [row.slope, row.estimate] == pytest.approx([q @ variance, q @ site.groupby("group").fitted.mean()])
    assert (row.curve[1]["estimate"] - row.curve[0]["estimate"]) / 2e-4 == pytest.approx(row.slope, rel=1e-6)


def test_the_median_with_villages_mixes_before_it_multiplies():
    noise = np.tile([-0.5, 0.5], 10_000)
    frame = pd.DataFrame({"village": np.repeat([0, 1], 10_000), "y": np.repeat([0, 1], 10_000) + noise})
    study = Study(frame, outcomes=["y"], adjust="village", errors="normal")
    assert slope(study, target=frame, estimand="median").rows.slope[0] == pytest.approx(0.603, abs=1e-3)


def test_small_cells_are_flagged_or_shrunk():
    table = summary(6).assign(n=[4, 200, 200] + [200] * 15, sd=[0.3] + [1.0] * 17)
    assert warned(design_recruitment(summary_study(table), source="s0"), "small cells", "g0, 4 people")
    shrunk = design_recruitment(summary_study(table, shrink=True), source="s0")
    assert shrunk.slope > 0.95
    assert not warned(shrunk, "small cells")
    clear = summary(6).assign(n=5000)
    plain, kept = (design_recruitment(summary_study(clear, shrink=s), source="s0").slope for s in (False, True))
    assert kept == pytest.approx(plain, rel=0.01)


@pytest.mark.parametrize(
    ("change", "keys", "said"),
    [
        ({"a": 3.0}, {}, r"'a' is constant \(3\)"),
        ({"a": np.nan}, {}, "'a' is empty"),
        ({"a": FRAME.a.mask(FRAME.index == 4, np.inf)}, {}, "row 4"),
        ({"w": FRAME.w.mask(FRAME.index == 7, -2)}, {"weight": "w"}, r"negative \(-2\) in row 7"),
        ({"a": FRAME.a.mask(FRAME.site == "east")}, {}, "'east' has no usable rows"),
        ({"group": FRAME.group.mask(FRAME.site == "west")}, {}, "'west' has no usable rows"),
        ({"group": [f"id{i}" for i in range(1500)]}, {}, "like an id"),
        ({"group": range(1500)}, {}, "like an id"),
        (
            {"k": FRAME.index % 50, "m": FRAME.index // 50},
            {"covariates": ["k", "m", "a"], "outcomes": "b", "model": "strata"},
            "like an id",
        ),
        ({"treated": FRAME.group}, {"covariates": []}, "with `arm`"),
        ({}, {"outcomes": ["a", "A"]}, "twice"),
        ({}, {"outcomes": ["a", "group"]}, "both `covariates` and `outcomes`"),
        ({}, {"outcomes": [f"y{i}" for i in range(501)]}, "limit is 500"),
        ({}, {"covariate": ["x"]}, "Did you mean 'covariates'"),
        ({}, {"reverse": ["x"]}, "Unknown outcome 'x'"),
        ({}, {"overlap": "drop"}, "'error' or 'trim'"),
        ({}, {"bins": {"group": [2, 1]}}, "must rise"),
    ],
)
def test_bad_data(change, keys, said):
    with pytest.raises(InputError, match=said):
        one(trial_study(FRAME.assign(**change), **keys))


@pytest.mark.parametrize("column", ["site", "group"])
def test_too_many_sites_or_strata(column):
    frame = trial(rows=5000).assign(**{column: [f"v{i // 2}" for i in range(5000)]})
    with pytest.raises(InputError, match=f"2,500 .* limit is 2,000.*'{column}'"):
        trial_study(frame)


def test_a_slip_in_a_sites_name_is_flagged():
    assert (
        "'east', 'éast.' look alike"
        in trial_study(FRAME.assign(site=FRAME.site.mask(FRAME.index == 3, "éast."))).warnings[0]
    )
    assert not trial_study(FRAME.assign(group=FRAME.group.map({"g0": "A+", "g1": "A-", "g2": "A"}))).warnings


def test_negative_shares():
    with pytest.raises(InputError, match="'g1' is negative"):
        one(trial_study(), target=shares(1, -1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_order_and_spelling_never_change_a_design(seed):
    rng, frame = np.random.default_rng(seed), trial(seed)

    def designs(rows, outcomes):
        study = trial_study(rows, outcomes=outcomes)
        results = [
            design_index(study, **PAIR, constraints=["a >= 0.4"]),
            design_sources(study, target="west", constraints="max() <= 0.7"),
            design_recruitment(study, source="east", reference="west", n=50, constraints="kl() <= 0.1"),
        ]
        return pd.concat(result.weights.rename(str.lower).sort_index() for result in results)

    messy = frame.sample(frac=1, random_state=seed)[rng.permutation(frame.columns)]
    for column in ("site", "group"):
        messy[column] = [rng.choice([label, label.upper(), f" {label.title()}\u00a0"]) for label in messy[column]]
    messy["treated"] = [rng.choice([["no", "FALSE"], ["Yes", "true"]][value][:1]) for value in messy.treated]
    pd.testing.assert_series_equal(designs(messy, list(rng.permutation(OUTCOMES))), designs(frame, OUTCOMES), atol=1e-7)
