"""Summary tables as reviews publish them: each shape gives what the people's own rows give."""

import numpy as np
import pandas as pd
import pytest
from makers import warned

from slopeopt import InputError, Study, slope
from slopeopt.study.study import fit_of

ARMS = {"arm": "drug", "control": "placebo", "contrast": True}


def simulated_people():
    rng = np.random.default_rng(0)
    choices = {"site": list("abcd"), "sex": ["F", "M"], "arm": ["drug", "placebo", "drug high"]}
    people = pd.DataFrame({key: rng.choice(values, 900) for key, values in choices.items()})
    y = rng.normal(-1.0 * (people.arm == "drug"), 1 + (people.sex == "F"))
    return people.assign(y=y, z=y + rng.normal(size=900), died=(y > 0.5) * 1)


PEOPLE = simulated_people()
TWO_ARMS = PEOPLE[PEOPLE.arm != "drug high"]


def long(people, keys, outcome="y"):
    table = people.groupby(keys)[outcome].agg(n="size", mean="mean", sd="std", se="sem", events="sum")
    return table.assign(non_events=table.n - table.events)


def wide(statistics, people=TWO_ARMS, strata=(), outcome="y", header="{}_{}"):
    table = long(people, ["site", *strata, "arm"], outcome)[statistics].unstack()
    return table.set_axis([header.format(*pair) for pair in table.columns], axis=1).reset_index()


MEANS, EVENTS = wide(["n", "mean", "sd"]), wide(["n", "events"], outcome="died")


def numbers(study):
    rows = slope(study, source=["a", "b"], target="d", violation=0).to_dict()["rows"]
    return [study.rows["used"], study.rows["read"], *(row[key] for row in rows for key in ("estimate", "slope"))]


def study_of(table, **keys):
    return Study(summary=table, site="site", **keys)


def assert_as_rows(table, people=TWO_ARMS, outcomes="y", columns=None, **keys):
    study = study_of(table, columns=columns or {}, **keys)
    treatment = "arm" if {"arm", "control"} & set(keys) else None
    rows = Study(people, site="site", outcomes=outcomes, **{"treatment": treatment, **keys})
    assert numbers(study) == pytest.approx(numbers(rows))
    return study


@pytest.mark.parametrize("strata", [[], ["sex"]])
@pytest.mark.parametrize("people", [TWO_ARMS, PEOPLE], ids=["two", "three"])
@pytest.mark.parametrize("statistics", ["n mean sd", "n mean se", "n events", "events non_events"])
def test_arms_side_by_side(statistics, people, strata):
    outcome = "died" if "events" in statistics else "y"
    table = wide(statistics.split(), people, strata, outcome)
    study = assert_as_rows(table, people, outcome, covariates=strata, **ARMS)
    assert len(study.warnings) == warned(study, "the arms", "'drug high'") == (people is PEOPLE)


@pytest.mark.parametrize("keys", [{"arm": "placebo"}, {"control": "drug", "contrast": True}])
def test_one_arm_is_enough_to_name(keys):
    assert_as_rows(MEANS, **keys)


def test_each_site_on_its_own_scale():
    assert_as_rows(MEANS, standardize="site", **ARMS)
    with pytest.raises(InputError, match="Name their arm in `control`"):
        study_of(wide(["n", "mean", "sd"], PEOPLE), arm="drug", standardize="site")


def test_one_arm_alone():
    people = PEOPLE[PEOPLE.arm == "drug"]
    table = wide(["n", "mean", "sd"], people)
    assert_as_rows(table, people, arm="drug")
    with pytest.raises(InputError, match="`contrast` needs `control`"):
        study_of(table, arm="drug", contrast=True)


def test_arms_called_1_and_0_need_no_naming():
    people = TWO_ARMS.assign(arm=(TWO_ARMS.arm == "drug") * 1)
    assert numbers(study_of(wide(["n", "mean", "sd"], people), contrast=True)) == numbers(study_of(MEANS, **ARMS))


def test_a_trial_may_lack_an_arm():
    people = PEOPLE[(PEOPLE.arm != "drug high") | (PEOPLE.site == "d")]
    assert_as_rows(wide(["n", "events"], people, ["sex"], "died"), people, "died", covariates="sex", **ARMS)


def test_totals_down_and_across_are_not_people():
    table = pd.concat([EVENTS, EVENTS.sum().to_frame().T.assign(site="Total (95% CI)", events_drug=None)])
    table = table.assign(n_total=table.n_drug + table.n_placebo, events_total=9, n_age=50, mean_age=60)
    assert_as_rows(table, outcomes="died", **ARMS)


def test_several_outcomes_side_by_side():
    cor = TWO_ARMS.groupby(["site", "arm"])[["y", "z"]].corr().xs("y", level=2).z.unstack().add_prefix("cor_y_z_")
    parts = [wide(["mean", "sd"], outcome=name, header=f"{{}}_{name}_{{}}").set_index("site") for name in "yz"]
    table = pd.concat([wide(["n"]).set_index("site"), *parts, cor], axis=1).reset_index()
    assert_as_rows(table, outcomes=["y", "z"], **ARMS)
    with pytest.raises(InputError, match="'sd_y_drug' is never above 0"):
        study_of(table.assign(sd_y_drug=0, sd_y_placebo=0), **ARMS)


@pytest.mark.parametrize("names", [("Total", "Events"), ("N", "No. of events"), ("n", "event count")])
def test_headers_that_start_with_the_arm(names):
    headers = [f"{arm} {name}" for name in names for arm in ("Drug", "Usual-care")]
    table = EVENTS.set_axis(["site", *headers], axis=1).assign(**{"Drug events (%)": 12})
    assert numbers(study_of(table, **ARMS | {"control": "usual care"})) == numbers(study_of(EVENTS, **ARMS))


def test_arms_in_a_header_row_of_their_own(tmp_path):
    rows = EVENTS[["site", "events_drug", "n_drug", "events_placebo", "n_placebo"]].to_csv(index=False, header=False)
    (tmp_path / "review.csv").write_text(",Drug,,Placebo,\nsite,Events,Total,Events,Total\n" + rows)
    assert_as_rows(tmp_path / "review.csv", outcomes="died", **ARMS)


def test_events_with_a_treatment_column_are_a_binary_outcome():
    table = long(PEOPLE, ["site", "arm"], "died")[["n", "events"]].reset_index()
    (binary,) = fit_of(assert_as_rows(table, PEOPLE, "died", treatment="arm", **ARMS)).sample.binary
    assert (binary.low, binary.high, binary.highs.sum()) == (0, 1, PEOPLE.died.sum())


def test_the_rarest_events_are_still_binary():
    table = pd.DataFrame({"site": list("abcde"), "n": [1, 2, 10**7, 40, 0], "events": [1, 1, 3, 0, None]})
    assert fit_of(study_of(table)).sample.binary[0].highs.tolist() == [1, 1, 3, 0]


@pytest.mark.parametrize("form", ["{} ({})", "{}({})", "{} ± {}", "{} +/- {}", "{} (±{})", "{}\u00a0[{}]"])
@pytest.mark.parametrize(
    ("header", "spread", "mark"),
    [("Mean (SD)", "sd", "."), ("mean ± SEM", "se", ","), ("Mean change (S.D.)", "sd", ",")],
)
def test_a_mean_and_its_spread_in_one_cell(form, header, spread, mark):
    table = long(PEOPLE, ["site"]).reset_index()
    cells = [form.format(*pair) for pair in zip(table["mean"], table[spread], strict=True)]
    cells = [cell.replace(".", mark).replace("-0", "\u22120") for cell in cells]
    assert_as_rows(table[["site", "n"]].assign(**{header: cells}), PEOPLE)


def test_one_cell_for_each_arm():
    cells = {
        f"{arm}, mean (SD)": MEANS[f"mean_{arm}"].astype(str) + " (" + MEANS[f"sd_{arm}"].astype(str) + ")"
        for arm in ("drug", "placebo")
    }
    assert_as_rows(wide(["n"]).assign(**cells), **ARMS)


def test_both_halves_of_a_cell_settle_the_decimal_mark():
    table = pd.DataFrame({"site": ["a", "b"], "n": [9, 1], "Mean (SD)": ["1,250 (0,5)", "2,125"]})
    assert fit_of(study_of(table)).sample.cell_moments.mean.ravel().tolist() == [1.25, 2.125]


@pytest.mark.parametrize(
    ("table", "outcome", "names"), [(EVENTS, "died", "n1i n2i ai ci"), (MEANS, "y", "n1i n2i m1i m2i sd1i sd2i")]
)
def test_columns_name_any_header(table, outcome, names):
    columns = dict(zip(table.columns[1:], names.split(), strict=True))
    assert_as_rows(table.rename(columns=columns), outcomes=outcome, columns=columns, **ARMS)


def test_columns_come_before_the_headers():
    table = long(PEOPLE, ["site"]).reset_index().drop(columns=["events", "non_events"])
    assert_as_rows(table.assign(sd=7), PEOPLE, columns={"se": "se"})
    assert_as_rows(table.assign(sd=table.se, se=7), PEOPLE, columns={"se": "sd"})
    table = table.assign(deaths=PEOPLE.groupby("site").died.sum().to_numpy(), mean_age=60, sd_age=9)
    assert_as_rows(table, PEOPLE, "died", columns={"events": "deaths"})


def test_arms_may_share_a_column_of_sizes():
    study = study_of(MEANS, columns={"n_drug": "n_drug", "n_placebo": "n_drug"}, **ARMS)
    assert study.rows["used"] == 2 * MEANS.n_drug.sum()


@pytest.mark.parametrize("name", ["events", "se", "sd", "total"])
@pytest.mark.parametrize("header", ["{}_{}", "{1} {0}"])
def test_an_outcome_may_be_called_as_a_statistic(name, header):
    if (name, header) == ("sd", "{1} {0}"):
        header = "{} ({})"
    table = long(PEOPLE, ["site"])[["n", "mean", "sd"]].rename(columns=lambda column: header.format(column, name))
    assert assert_as_rows(table.reset_index(), PEOPLE).outcomes == (name,)


def test_means_come_before_events_and_say_so():
    table = long(PEOPLE, ["site"])[["n", "mean", "sd"]].reset_index().assign(events=3, total=1000)
    named = table.rename(columns={"mean": "mean_y", "sd": "sd_y"})
    assert all(warned(assert_as_rows(each, PEOPLE), "not 'events'") for each in (table, named))
    assert study_of(named, outcomes="died").outcomes == ("died",)


@pytest.mark.parametrize("table", [MEANS, EVENTS, MEANS.assign(n_drug=50, n_placebo=50), MEANS.assign(n=200)])
@pytest.mark.parametrize("outcomes", [[], ["drug", "placebo"]])
def test_arms_are_not_taken_for_outcomes(table, outcomes):
    with pytest.raises(InputError, match="name them in `arm` and `control`"):
        study_of(table, outcomes=outcomes)


def test_one_of_several_with_their_own_n_is_read_but_an_arm_is_flagged():
    assert warned(study_of(MEANS, outcomes="drug"), "no answer is an effect", "`arm` and `control`")
    tests = MEANS.rename(columns=lambda name: name.replace("drug", "self_control").replace("placebo", "maths"))
    assert not study_of(tests, outcomes="maths").warnings
    assert numbers(study_of(tests, outcomes="self_control")) == numbers(study_of(MEANS, outcomes="drug"))


def changed(table, column, value):
    table = table.astype({column: object})
    table.loc[2, column] = value
    return table


ONE_CELL = wide(["n"]).assign(**{"drug mean (SD)": "5.1 (2.0)", "placebo mean (SE)": "4.1 (0.2)"})


@pytest.mark.parametrize(
    ("table", "column", "value", "message"),
    [
        (EVENTS, "events_placebo", 500, r"more events \(500\) than 'n_placebo' has people"),
        (EVENTS, "events_placebo", -1, "whole number"),
        (EVENTS, "events_drug", 0.25, "not a share"),
        (EVENTS, "events_drug", None, "is blank"),
        (EVENTS, "n_placebo", None, "whole number"),
        (EVENTS, "n_placebo", "1.200", "decimals or for thousands|whole number"),
        (wide(["events", "non_events"], outcome="died"), "non_events_drug", -1, "whole number"),
        (wide(["n", "mean", "se"]), "se_placebo", 0, "standard error above 0"),
        (MEANS, "sd_placebo", -1, "0 or more"),
        (ONE_CELL, "placebo mean (SE)", "4.1 (0)", "standard error above 0"),
        (ONE_CELL, "drug mean (SD)", "4.1 (-2)", "an SD of 0 or more"),
        (ONE_CELL, "drug mean (SD)", 4.1, "two numbers"),
        (ONE_CELL, "drug mean (SD)", "4.1 (3.0-5.2)", "not a number"),
    ],
)
def test_an_error_names_the_users_own_line_and_column(tmp_path, table, column, value, message):
    changed(table, column, value).to_csv(tmp_path / "review.csv", index=False)
    with pytest.raises(InputError, match=message) as caught:
        study_of(tmp_path / "review.csv", **ARMS)
    assert "row 4 " in str(caught.value) and f"'{column}'" in str(caught.value)


@pytest.mark.parametrize(
    ("table", "keys", "message"),
    [
        (MEANS, {"columns": {"maen_drug": "mean_drug"}}, "Unknown role 'maen_drug'.*Did you mean 'mean_drug'"),
        (MEANS, {"columns": {"sd_drg": "sd_drug"}}, "Unknown role 'sd_drg'.*Did you mean 'sd_drug'"),
        (MEANS, {"columns": {"estimate": "mean_drug"}}, "Unknown role 'estimate'.*roles are n, mean"),
        (MEANS, {"columns": {"n_drug": "n_drag"}}, "Unknown column 'n_drag' in `columns`.*Did you mean 'n_drug'"),
        (MEANS, {"columns": {"n_drug": "site"}}, "as it is the site"),
        (MEANS, {"columns": {"sd_drug": "sd_drug", "se_drug": "sd_placebo"}}, "one stands for the other"),
        (MEANS, {"columns": {"mean_drug": "mean_drug", "sd_drug": "mean_drug"}}, "Give each its own column"),
        (MEANS, {"arm": "drugs"}, "no arm 'drugs'.*Did you mean 'drug'"),
        (MEANS, {"arm": None, "control": None}, "has the arms 'drug', 'placebo'. Name them"),
        (MEANS, {"control": "drug"}, "both 'drug'"),
        (MEANS.drop(columns="sd_placebo"), {}, "no column 'sd_placebo'"),
        (MEANS.drop(columns=["n_drug", "n_placebo"]).assign(n=99), {}, "each with its own n"),
        (MEANS.assign(events_drug=1).drop(columns="mean_placebo"), {}, "no arm 'placebo'"),
        (EVENTS.drop(columns="n_drug").assign(non_events_drug=None), {}, "'non_events_drug' must be a whole"),
        (MEANS.drop(columns="mean_drug").assign(events_drug=1), {}, "events for one arm and means for another"),
        (EVENTS.assign(**{"n_drug+": 50, "events_drug+": 5}), {}, "could each be the n of the arm 'drug'"),
        (EVENTS.assign(events_drug=["yes", "no"] * 2), {}, "yes and no, not counts"),
        (wide(["mean", "sd"]).assign(non_events_drug=5, n_placebo=9), {}, "no column 'n_drug'"),
        (EVENTS.assign(events_drug=0, events_placebo=0), {}, "always 0 or everyone"),
        (changed(EVENTS, "site", "a"), {}, "row 0 and row 2 describe the same site"),
    ],
)
def test_a_table_that_cannot_be_read_as_asked(table, keys, message):
    with pytest.raises(InputError, match=message):
        study_of(table, **ARMS | keys)


def simulated_trials(seed):
    rng = np.random.default_rng(seed)
    n = np.geomspace(20, 900, 10).round()
    sd = 8 * np.exp(rng.normal(0, 0.15, 10))
    return pd.DataFrame({"site": range(10), "n": n, "mean": rng.normal(50, 2, 10), "sd": sd})


@pytest.mark.parametrize("seed", range(5))
def test_sds_that_are_standard_errors_are_flagged(seed):
    table = simulated_trials(seed)
    errors = table.assign(sd=table.sd / table.n**0.5)
    assert not study_of(table).warnings
    assert warned(study_of(errors), "square root of n", "would be 'se'")
    assert not study_of(errors, columns={"se": "sd"}).warnings
    one = table.assign(sd=table.sd.mask(table.site == 6, errors.sd))
    assert warned(study_of(one), "In row 6 ", "looks like a standard error")


def test_the_sds_of_rare_events_may_fall_with_n():
    table = simulated_trials(0)
    rare = 3 / table.n
    assert not study_of(table.assign(mean=rare, sd=np.sqrt(rare * (1 - rare)))).warnings


def test_trials_of_one_size_show_no_trend():
    assert not study_of(simulated_trials(0).assign(n=100)).warnings


def test_two_outcomes_side_by_side_need_each_arms_correlation():
    table = pd.concat([wide(["n"]), *(wide(["mean", "sd"], header=f"{{}}_{y}_{{}}").iloc[:, 1:] for y in "yz")], axis=1)
    with pytest.raises(InputError, match="needs a column 'cor_y_z_placebo'"):
        study_of(table.assign(cor_y_z_drug=0.5), **ARMS)
