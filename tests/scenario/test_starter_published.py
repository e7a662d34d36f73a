"""The scenario that `slopeopt init` prints for a table of published results."""

import numpy as np
import pandas as pd
import pytest

from slopeopt.errors import InputError

TRIALS = list("ABCDE")
A, N1, C, N2 = np.array([[12, 30, 9, 55, 20], [100, 210, 80, 400, 90], [25, 33, 30, 60, 45], [98, 205, 85, 390, 95]])
LOG_RR, RR_SE = np.log(A / N1 / (C / N2)), np.sqrt(1 / A - 1 / N1 + 1 / C - 1 / N2)
LOG_OR = np.log(A * (N2 - C) / (C * (N1 - A)))
LOWER, UPPER = LOG_RR - 1.959964 * RR_SE, LOG_RR + 1.959964 * RR_SE
M1, S1, M2, S2 = np.array([[24.2, 25, 23, 26, 24], [3, 4, 3.5, 3, 4], [24, 23, 23.5, 22, 24.1], [3, 3, 4, 3.5, 4]])
COUNTS, MEANS = (A, N1, C, N2), (M1, S1, N1, M2, S2, N2)


def table(headers, *columns, site="study"):
    return pd.DataFrame({site: TRIALS, **dict(zip(headers.split(","), columns, strict=True))})


def prediction(starter, **filled):
    """The baseline's estimate, once the scenario has run without its backtest."""
    assert starter.tables["sources"]["objective"] == "error" and starter.tables["sources"]["backtest"] is True
    quick = starter._replace(text=starter.text.replace("backtest = true", ""))
    return quick.run(**filled)["sources"]["baseline"]["estimate"]


@pytest.mark.parametrize(
    ("frame", "measure"),
    [
        (table("estimate,se", LOG_RR, RR_SE), "difference"),
        (table("yi,vi", LOG_RR, RR_SE**2), "difference"),
        (table("yi,sei,ci.lb,ci.ub", LOG_RR, RR_SE, LOWER, UPPER), "difference"),
        (table("yi,ci.lb,ci.ub", LOG_RR, LOWER, UPPER), "difference"),
        (table("TE,seTE", LOG_RR, RR_SE, site="studlab"), "difference"),
        (table("SMD,Lower 95% CI,Upper 95% CI", LOG_RR, LOWER, UPPER), "difference"),
        (table("log[Odds Ratio],SE", LOG_RR, RR_SE, site="Study or Subgroup"), "odds_ratio"),
        (table("lnRR,selnRR", LOG_RR, RR_SE), "risk_ratio"),
        (table("or,or.lb,or.ub", *np.exp([LOG_RR, LOWER, UPPER])), "odds_ratio"),
        (table("HR,LCL,UCL", *np.exp([LOG_RR, LOWER, UPPER])), "risk_ratio"),
        (table("Effect Estimate,SE,CI Start,CI End", np.exp(LOG_RR), RR_SE, *np.exp([LOWER, UPPER])), "risk_ratio"),
    ],
)
def test_effects_under_their_usual_names(start, frame, measure):
    starter = start(frame)
    assert starter.data["measure"] == measure
    assert prediction(starter) == pytest.approx(np.average(LOG_RR, weights=RR_SE**-2))


def test_it_says_when_it_cannot_know_whether_estimates_are_log_ratios(start):
    assert "does not say whether 'yi' holds log ratios" in start(table("yi,sei", LOG_RR, RR_SE)).text
    assert "log ratios" not in start(table("smd,se", LOG_RR, RR_SE)).text


@pytest.mark.parametrize(
    ("estimates", "measure", "is_known"),
    [
        (LOG_RR.round(2), "risk_ratio", True),
        (-LOG_OR, "odds_ratio", True),
        (A / N1 - C / N2, "difference", True),
        (LOG_RR + 1, "difference", False),
    ],
)
def test_counts_show_the_measure_of_the_estimates(start, estimates, measure, is_known):
    starter = start(table("yi,sei,ai,n1i,ci,n2i", estimates, RR_SE, *COUNTS))
    assert starter.data["measure"] == measure and ("does not say" not in starter.text) == is_known


def test_counts_show_which_ratio_a_bare_one_is(start):
    limits = np.exp([LOG_OR, LOG_OR - 0.5, LOG_OR + 0.5])
    assert start(table("ratio,lower,upper,ai,n1i,ci,n2i", *limits, *COUNTS)).data["measure"] == "odds_ratio"


REVMAN = "Events 1,Total 1,Events 2,Total 2,Mean 1,SD 1,Mean 2,SD 2,Effect Estimate,SE,CI Start,CI End"
UNLESS_LAST = np.array([1, 1, 1, 1, 0])


@pytest.mark.parametrize(
    "frame",
    [
        table("ai,n1i,ci,n2i", *COUNTS),
        table("ai,bi,ci,di", A, N1 - A, C, N2 - C),
        table("tpos,tneg,cpos,cneg", A, N1 - A, C, N2 - C),
        table("event.e,n.e,event.c,n.c", *COUNTS),
        table("xTi,nTi,xCi,nCi", *COUNTS),
        table("Experimental cases,Experimental N,Control cases,Control N", *COUNTS),
        table("placebo_deaths,placebo_total,é_deaths,é_total", C, N2, A, N1),
        table("events_treat,n_treat,events_b,n_b", *COUNTS, site="label"),
        table(REVMAN, *COUNTS, 0, 0, 0, 0, *np.exp([LOG_RR, np.log(RR_SE), LOWER, UPPER]) * UNLESS_LAST, site="Name"),
    ],
)
def test_counts_under_their_usual_names(start, frame):
    starter = start(frame)
    assert "summary" in starter.tables["data"]
    assert prediction(starter) == pytest.approx(np.average(LOG_RR, weights=N1 + N2))


def one_cell(means, sds):
    return [f"{mean} ({sd})" for mean, sd in zip(means, sds, strict=True)]


@pytest.mark.parametrize(
    "frame",
    [
        table("mean_treat,sd_treat,n_treat,mean_control,sd_control,n_control", *MEANS),
        table("m1i,sd1i,n1i,m2i,sd2i,n2i", *MEANS),
        table("mean_t,se_t,n_t,mean_c,se_c,n_c", M1, S1 / N1**0.5, N1, M2, S2 / N2**0.5, N2),
        table("Drug Mean (SD),Drug N,Placebo Mean (SD),Placebo N", one_cell(M1, S1), N1, one_cell(M2, S2), N2),
        pd.concat([table("arm,mi,sdi,ni", "drug", M1, S1, N1), table("arm,mi,sdi,ni", "placebo", M2, S2, N2)]),
    ],
)
def test_means_side_by_side_give_the_effect_and_not_a_level(start, frame):
    starter = start(frame)
    rows = starter._replace(text=starter.text.partition("[sources]")[0] + "[slope]").run()["slope"]["rows"]
    assert {row["source"]: row["estimate"] for row in rows} == pytest.approx(dict(zip(TRIALS, M1 - M2, strict=True)))


@pytest.mark.slow
def test_it_runs_to_a_backtest_and_offers_the_tables_attributes(start):
    starter = start(table("yi,vi,latitude,notes", LOG_RR, RR_SE**2, [10, 20, 50, 15, 40], list("vwxyz")))
    assert starter.run()["sources"]["backtest"]["sites"] == 5
    assert '#   "latitude"' in starter.text and '"notes"' not in starter.text
    attributes = starter.text.partition("# attributes = ")[2].partition("\n")[0]
    assert starter.run(target='"C"', attributes=attributes, similar='["latitude"]')["sources"]["backtest"]["sites"] == 4


def test_arms_with_no_plain_control_are_left_to_fill_in(start):
    starter = start(table("n_aspirin,events_aspirin,n_heparin,events_heparin", N1, A, N2, C))
    with pytest.raises(InputError, match="`arm`"):
        starter.run()
    found = prediction(starter, arm='"heparin"', control='"aspirin"')
    assert found == pytest.approx(-np.average(LOG_RR, weights=N1 + N2))


@pytest.mark.parametrize("frame", [table("yi,vi,n", LOG_RR, RR_SE**2, N1), table("ai,n1i,ci,n2i", *COUNTS)])
def test_trials_with_no_result_are_left_out_in_plain_sight(start, frame):
    frame = frame.astype(dict.fromkeys(frame.columns[1:], float))
    frame.iloc[3, 1:3], frame.iloc[4, 2] = np.nan, np.nan
    starter = start(frame)
    assert starter.data["where"] == f"{frame.columns[1]} != '' and {frame.columns[2]} != ''"
    found = starter.run()["sources"]
    assert list(found["weights"]) == TRIALS[:3] and "backtest" not in found


def test_a_slip_in_a_count_is_named_by_the_run(start):
    with pytest.raises(InputError, match="'about 9'"):
        start(table("ai,n1i,ci,n2i", [12, 30, "about 9", 55, 20], *COUNTS[1:])).run()


def test_one_group_a_trial_is_a_level(start):
    starter = start(table("N,Mean (SD)", N1, one_cell(M1, S1)))
    assert "contrast" not in starter.data and prediction(starter) == pytest.approx(np.average(M1, weights=N1))


def test_strata_tell_a_trials_rows_apart(start):
    frame = pd.concat([table("sex,ai,n1i,ci,n2i", sex, *COUNTS) for sex in "FM"])
    assert start(frame).data["covariates"] == ["sex"]


def test_a_repeated_name_is_one_trial_unless_its_years_differ(start):
    frame = table("id,year,yi,vi", range(5), [1990, 1991, 1992, 1993, 1994], LOG_RR, RR_SE**2)
    frame["study"] = list("AABCD")
    assert start(frame).data["site"] == "id"
    same_year = start(frame.assign(year=[1990, 1990, 1992, 1993, 1994]))
    assert same_year.data["site"] == "study" and "'study' repeats" in same_year.text
    assert start(frame.assign(year=1990, outcome=list("pqppp"))).data["where"] == "outcome == '?'"


def test_with_no_names_the_site_is_left_to_fill_in(start):
    assert "Fill in `site`" in start(table("yi,vi", LOG_RR, RR_SE**2).drop(columns="study")).text


def test_too_few_trials_for_a_backtest_or_a_violation(start):
    effects = table("yi,vi", LOG_RR, RR_SE**2)
    assert "backtest" not in start(effects[:3]).run()["sources"]
    assert start(effects[:2]).run(violation="0.2")["sources"]["violation"]["size"] == 0.2
    assert list(start(table("ai,n1i,ci,n2i", *COUNTS)[:2]).tables) == ["data", "slope"]


@pytest.mark.parametrize(
    "frame",
    [
        table("event,total", [0, 1, 1, 0, 1], N1),
        table("effect,age", LOG_RR, N1),
        table("lower,upper", LOWER, UPPER),
        table("events,n", list("vwxyz"), N1),
    ],
)
def test_other_tables_are_still_rows_of_people(start, frame):
    assert "file" in start(frame).tables["data"]
