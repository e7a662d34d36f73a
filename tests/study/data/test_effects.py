"""Tables with one published effect for each site. The data are simulated."""

import numpy as np
import pandas as pd
import pytest

import slopeopt
from slopeopt import InputError, Study
from slopeopt.scenario.scenario import load_scenario
from slopeopt.study.data.effects import effects_of
from slopeopt.study.study import fit_of

Z = 1.959963984540054
TRIALS = pd.DataFrame(
    {
        "site": list("ABCDEF"),
        "estimate": [0.12, 0.85, -0.3, 0.44, 1.2, 0.05],
        "se": [0.2, 0.15, 0.31, 0.1, 0.25, 0.12],
        "n": [100, 181, 40, 420, 66, 300],
    }
)
LIMITS = TRIALS.assign(lower=TRIALS.estimate - Z * TRIALS.se, upper=TRIALS.estimate + Z * TRIALS.se).drop(columns="se")
RATIOS = np.exp(LIMITS[["estimate", "lower", "upper"]]).rename(columns={"estimate": "ratio"}).assign(site=TRIALS.site)
AS_ESTIMATES = RATIOS.rename(columns={"ratio": "estimate"})
RISK = {"measure": "risk_ratio"}


def study_of(table, **keys):
    return Study(effects=table, **{"site": "site"} | keys)


def read(table, **keys):
    return np.array(effects_of(fit_of(study_of(table, **keys)).sample))


def changed(table, **cells):
    """The table with new values at the site B."""
    table = table.astype(dict.fromkeys(cells, object))
    table.loc[1, list(cells)] = list(cells.values())
    return table


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        (TRIALS, {}),
        (TRIALS[::-1].drop(columns="n").rename(columns=str.upper), {"contrast": True, "standardize": "none"}),
        (TRIALS.assign(variance=TRIALS.se**2).drop(columns="se"), {}),
        (LIMITS, {}),
        (LIMITS, RISK),
        (RATIOS, {"measure": "odds_ratio"}),
        (RATIOS.assign(estimate=TRIALS.estimate), RISK),
        (changed(RATIOS, upper=None).drop(columns="ratio").assign(estimate=TRIALS.estimate, se=TRIALS.se), RISK),
        (LIMITS.assign(se=TRIALS.se), {"columns": {"se": "se", "lower": "lower", "upper": "upper"}}),
        (AS_ESTIMATES, RISK | {"columns": {"ratio": "estimate"}}),
        (TRIALS.assign(yi=TRIALS.estimate, vi=TRIALS.se**2, se=9), {"columns": {"estimate": "yi", "variance": "vi"}}),
        (pd.concat([TRIALS.assign(week=4), TRIALS.assign(week=8, se=0)]), {"where": "week == 4"}),
    ],
)
def test_every_form_gives_the_values_of_metafor(table, keys):
    """rma(estimate, sei = se), by REML."""
    result = slopeopt.design_sources(study_of(table, **keys), objective="error")
    assert result.estimate == pytest.approx(0.4031338160, abs=1e-5)
    assert result.violation.size == pytest.approx(0.4758376273, abs=1e-5)
    assert result.error.total == pytest.approx(np.hypot(0.2098198631, 0.4758376273), abs=1e-5)
    assert result.weights[["A", "D"]].tolist() == pytest.approx([0.1652433593, 0.1862114264], abs=1e-5)


def test_a_sites_slope_is_half_its_variance_times_its_people():
    study = study_of(TRIALS, outcomes="pain", reverse="pain")
    (row,) = slopeopt.slope(study, source="B", target="A").to_dict()["rows"]
    assert (row["slope"], row["estimate"]) == pytest.approx((0.15**2 * 181 / 2, -0.85))
    assert study.outcomes == ("pain",)
    slopes = [fit_of(each).has_slopes for each in (study, study_of(TRIALS, **RISK), study_of(TRIALS.drop(columns="n")))]
    assert slopes == [True, False, False]


def test_one_effect_needs_no_site():
    assert read(TRIALS[:1], site=None)[:, 0] == pytest.approx([0.12, 0.2])
    with pytest.raises(InputError, match="the data frame, 'se' must be above 0"):
        study_of(TRIALS[:1].assign(se=0), site=None)


@pytest.mark.parametrize("name", ["Total (95% CI)", "RE Model", "Overall, DL", "Random-effects model"])
def test_a_pooled_line_is_not_a_site(name):
    study = study_of(changed(TRIALS, site=name))
    assert study.sites == tuple("ACDEF")
    assert study.rows["reasons"] == [{"reason": "it pools the others", "rows": 1, "in_target": False}]
    assert name in study.warnings[0]
    assert len(study_of(changed(TRIALS, site="Total Therapy 2")).sites) == 6


@pytest.mark.parametrize("decimals", [0, 1, 2, 3])
def test_published_rounding_passes(decimals):
    generator = np.random.default_rng(decimals)
    se = 10.0**-decimals * generator.uniform(0.6, 30, 200)
    for estimate in (se * generator.normal(size=200), se * generator.uniform(3, 30, 200)):
        table = pd.DataFrame({"estimate": estimate, "lower": estimate - Z * se, "upper": estimate + Z * se})
        found = read(table.round(decimals).assign(site=range(200)))
        assert np.abs(found[1] - se).max() <= 10.0**-decimals / (2 * Z)


def test_rounded_ratios_pass_as_ratios_and_never_as_estimates():
    generator = np.random.default_rng(0)
    for _ in range(20):
        log, se = generator.normal(-0.3, 0.5, 5), generator.uniform(0.1, 0.6, 5)
        table = np.exp(pd.DataFrame({"ratio": log, "lower": log - Z * se, "upper": log + Z * se})).round(2)
        table["site"] = list("ABCDE")
        assert study_of(table, **RISK).warnings == ()
        with pytest.raises(InputError, match="far from symmetric"):
            study_of(table, columns={"estimate": "ratio"})


def test_narrow_ratios_are_told_from_a_leaning_difference():
    narrow = pd.DataFrame({"site": ["A", "B"], "estimate": [0.8, 1.1], "lower": [0.64, 0.92], "upper": [1.0, 1.32]})
    with pytest.raises(InputError, match="far from symmetric"):
        study_of(narrow)
    assert read(narrow.assign(lower=[0.58, 0.92], upper=[0.98, 1.32]))[0] == pytest.approx([0.8, 1.1])


@pytest.mark.parametrize(
    ("table", "keys", "text"),
    [
        (TRIALS.assign(estimate=np.exp(TRIALS.estimate)), RISK, "always above 0 and near 1"),
        (changed(RATIOS, upper=31.4), RISK, "(the site 'B'), the limits are far from symmetric"),
        (LIMITS.assign(se=TRIALS.se), {}, "'estimate', 'se' were read"),
    ],
)
def test_doubtful_tables_draw_a_warning(table, keys, text):
    (warning,) = study_of(table, **keys).warnings
    assert text in warning


@pytest.mark.parametrize(
    ("table", "keys", "text"),
    [
        (changed(TRIALS, se=0), {}, "(the site 'B'), 'se' must be above 0"),
        (changed(TRIALS, se=-0.1), {"columns": {"variance": "se"}}, "'se' must be above 0"),
        (changed(TRIALS, se=1e-80), {}, "too small to work with"),
        (changed(TRIALS, se=1e80), {}, "too large to work with"),
        (changed(TRIALS, se=None), {}, "'se' is missing"),
        (changed(TRIALS, estimate=None), {}, "'estimate' is missing"),
        (changed(TRIALS, estimate=900), RISK, "too large for the log of a ratio"),
        (changed(TRIALS, n=None), {}, "'n' is missing"),
        (changed(TRIALS, n=20.5), {}, "whole number, 4 or more"),
        (changed(TRIALS, n=3), {}, "whole number, 4 or more"),
        (changed(TRIALS, site=None), {}, "'site' is missing"),
        (changed(TRIALS, site="a"), {}, "are both of the site"),
        (TRIALS, {"site": None}, "has 6 effects. Give `site`"),
        (changed(LIMITS, lower=1.1, upper=0.6), {}, "wrong way round"),
        (changed(LIMITS, lower=0.85, upper=0.85), {}, "a standard error of 0"),
        (changed(LIMITS, estimate=-0.85), {}, "outside its own limits"),
        (changed(LIMITS, upper=11.4), {}, "far from symmetric"),
        (AS_ESTIMATES, {}, 'columns = {ratio = "estimate"} and measure'),
        (AS_ESTIMATES, RISK, 'columns = {ratio = "estimate"}. Otherwise'),
        (AS_ESTIMATES.assign(se=TRIALS.se), {}, "If these are ratios"),
        (RATIOS, {}, "Say which kind"),
        (changed(RATIOS, ratio=0), RISK, "'ratio' must be above 0"),
        (changed(RATIOS, lower=0), RISK, "'lower' must be above 0"),
        (RATIOS.drop(columns="upper").assign(se=1), RISK, "beside its ratios"),
        (TRIALS.drop(columns="se"), {}, "needs `se`, `variance`, or both"),
        (TRIALS.drop(columns="estimate"), {}, "needs a column `estimate`"),
        (TRIALS, {"columns": {"estimat": "se"}}, "Did you mean 'estimate'?"),
        (TRIALS, {"columns": {"estimate": "yi"}}, "'yi'"),
        (TRIALS, {"columns": ["yi"]}, "one column for each part"),
        (TRIALS.assign(v=1), {"columns": {"se": "se", "variance": "v"}}, "in two ways"),
        (TRIALS, {"outcomes": ["a", "b"]}, "is of one outcome"),
        (TRIALS, RISK | {"reverse": "outcome"}, "`reverse` cannot go with ratios"),
        (TRIALS, {"summary": TRIALS}, "Give only one"),
        (TRIALS, {"covariates": ["n"]}, "Remove `covariates`"),
        (TRIALS, {"arm": 0}, "already compares the arms"),
        (TRIALS, {"weight": "n"}, "no rows of people"),
        (TRIALS, {"shrink": True}, "Remove `shrink`"),
        (TRIALS, {"model": "linear"}, "no outcomes to model"),
        (TRIALS, {"standardize": "all"}, "z-scores"),
    ],
)
def test_bad_tables_are_refused_with_the_cause(table, keys, text):
    with pytest.raises(InputError) as refusal:
        study_of(table, **keys)
    assert text in str(refusal.value)


def test_rows_refuse_columns_and_a_measure_without_a_contrast():
    with pytest.raises(InputError, match="`columns` is for `summary` and `effects`"):
        Study(TRIALS, outcomes="se", columns={"se": "se"})
    with pytest.raises(InputError, match="needs contrast = true"):
        Study(TRIALS, outcomes="se", **RISK)


@pytest.mark.parametrize(
    ("table", "measure", "line"),
    [
        (TRIALS, "difference", "  'B': 0.85, with a standard error of 0.15; 181 people"),
        (RATIOS, "odds_ratio", "  'B': 2.34, whose log has a standard error of 0.15"),
    ],
)
def test_check_lists_the_effects_and_no_rows_of_people(tmp_path, table, measure, line):
    table.to_csv(tmp_path / "trials.csv", index=False)
    data = f'[data]\neffects = "trials.csv"\nsite = "site"\nmeasure = "{measure}"\n'
    (tmp_path / "s.toml").write_text(data + '[sources]\nobjective = "error"\n')
    scenario = load_scenario(tmp_path / "s.toml")
    lines, warnings = scenario.check()
    assert (lines[0], warnings) == ("Trials: 6 read, 6 used, 0 dropped", [])
    assert line in lines and "rows" not in " ".join(lines)
    inputs = scenario.run()["inputs"]
    assert inputs["settings"]["data"]["effects"] == "trials.csv" == inputs["files"][-1]["name"]
