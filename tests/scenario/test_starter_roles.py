"""The roles that `init` takes and leaves, on simulated files that are laid out and named as real trials are."""

import numpy as np
import pandas as pd
import pytest

from slopeopt import InputError

ROWS = 480
SITES = list("ABC")


def simulated(**kinds):
    """A column for each name: drawn from a list, or made by a function of the columns before it."""
    rng, frame = np.random.default_rng(0), pd.DataFrame(index=range(ROWS))
    makers = {"measure": lambda: rng.normal(50, 10, ROWS).round(1), "binary": lambda: rng.integers(0, 2, ROWS)}
    for name, kind in kinds.items():
        frame[name] = (
            kind(frame) if callable(kind) else rng.choice(kind, ROWS) if isinstance(kind, list) else makers[kind]()
        )
    return frame


def test_a_count_of_tooth_sites_is_not_the_site(start):
    frame = simulated(Clinic=["KY", "MN", "NY"], **{"N.PAL.sites": list(range(12)), "Birthweight": "measure"})
    assert start(frame).data["site"] == "Clinic"
    assert "site" not in start(frame.drop(columns="Clinic")).data


@pytest.mark.parametrize("name", ["Tx.comp.", "treated"])
def test_compliance_that_is_blank_for_controls_is_not_the_treatment(start, name):
    frame = simulated(site=SITES, Group=["C", "T"], y="measure", **{name: ["Yes", "No"]})
    starter = start(frame.assign(**{name: frame[name].mask(frame.Group == "C")}))
    assert "treatment" not in starter.data
    assert starter.candidates("treatment") == ["Group", name]
    assert f"text ('No', 'Yes'), {np.mean(frame.Group == 'C'):.0%} blank" in starter.text


@pytest.mark.parametrize("sparse", ["bleed", "y", "outcome_other"])
def test_a_column_that_is_nearly_all_blank_is_not_taken_over_the_outcome(start, sparse):
    frame = simulated(site=SITES, outcome="binary", **{sparse: [1, 2]})
    frame[sparse] = frame[sparse].where(frame.index % 20 == 0)
    assert start(frame).data["outcomes"] == ["outcome"]
    in_words = start(frame.assign(outcome=frame.outcome.map({0: "0_no", 1: "1_yes"})))
    assert "outcomes" not in in_words.data and "`recode`" in in_words.text
    assert in_words.candidates("outcomes") == ["outcome", sparse] and "number, 95% blank" in in_words.text


@pytest.mark.slow
def test_baseline_controls_are_not_taken_over_endline_measures(start):
    ends, controls = ["profit_end", "hours_end"], [f"control_{name}" for name in ("income", "profit", "consumption")]
    frame = simulated(country=SITES, treatment="binary", **dict.fromkeys([*ends, *controls, "profit_bl"], "measure"))
    frame["profit_end"] = frame.profit_end.mask(frame.index % 10 == 0)
    starter = start(frame, labels={"profit_end": "Monthly profit"})
    assert "outcomes" not in starter.data and starter.candidates("outcomes")[:2] == ends
    assert """#   "profit_end": number, 10% blank, 'Monthly profit'\n""" in starter.text
    with pytest.raises(InputError, match="needs `outcomes`"):
        starter.run()
    assert starter.run(outcomes='["profit_end"]')["slope"]["rows"][0]["slope"] > 0


@pytest.mark.parametrize("outcome", [50.0, np.nan])
def test_three_people_are_neither_the_target_nor_a_source(start, outcome):
    frame = simulated(centre=list("ABCD"), sex=["F", "M"], y="measure")
    starter = start(pd.concat([frame, frame.head(3).assign(centre="tiny", sex="F", y=outcome)]))
    sources = starter.tables["sources"]
    assert sources["target"] == frame.centre.value_counts().index[0] and "only an example" in starter.text
    assert {*sources["candidates"], sources["target"]} == set("ABCD") and "stratum: 'tiny'." in starter.text


def test_the_site_with_no_outcomes_is_the_target_though_it_has_no_arms(start):
    frame = simulated(site=list("ABCD"), treatment="binary", y="measure")
    starter = start(frame.assign(**{name: frame[name].mask(frame.site == "C") for name in ("y", "treatment")}))
    assert (starter.data["treatment"], starter.run()["slope"]["rows"][0]["target"]) == ("treatment", "C")
    assert "only an example" not in starter.text


def test_a_site_called_target_is_the_target(start):
    assert start(simulated(site=["A", "A", "Target"], y="measure")).tables["slope"]["target"] == "Target"


@pytest.mark.parametrize(
    ("columns", "site"),
    [
        ({"site_id": [1, 2, 3], "country": SITES}, "site_id"),
        ({"country_code": [7, 8], "Country": lambda f: f.country_code.map({7: "NA", 8: "PE"})}, "Country"),
        ({"centre": SITES, "hospital": "binary", "area": "measure"}, "centre"),
        ({"school": list("ABCDEF"), "area": ["rural", "urban"]}, None),
        ({"site": lambda f: f.index, "county": SITES}, None),
    ],
)
def test_a_site_is_taken_only_without_a_rival(start, columns, site):
    starter = start(simulated(**columns, y="measure"))
    assert starter.data.get("site") == site
    if site is None:
        with pytest.raises(InputError, match="needs `site`"):
            starter.run()
        assert starter.run(site=f'"{starter.candidates("site")[0]}"')["slope"]["rows"]


@pytest.mark.parametrize(
    ("name", "values", "arms"),
    [
        ("treated", [0, 1], ("1", "0")),
        ("treated", ["yes", "no"], ("yes", "no")),
        ("treat", ["Y", "N", "U", "Y"], ("Y", "N")),
        ("rx", ["0_placebo", "1_drug"], ("1_drug", "0_placebo")),
        ("group", ["Placebo", "drug"], ("drug", "Placebo")),
        ("arm", ["control", "spillover", "spillover", "treated"], ("treated", "control")),
        ("TRT01P", ["Placebo", "High", "Screen Failure", "Screen Failure"], ("High", "Placebo")),
    ],
)
def test_arms_with_a_plain_control(start, name, values, arms):
    data = start(simulated(site=SITES, y="measure", **{name: values})).data
    assert (data["treatment"], data["arm"], data["control"]) == (name, *arms)


@pytest.mark.slow
def test_a_label_outranks_the_code_0(start):
    frame = simulated(site=SITES, y="measure", arm=lambda f: pd.Categorical.from_codes(f.index % 2, ["Drug", "Sham"]))
    data = start(frame, labels={"arm": "Arm"}).data
    assert (data["arm"], data["control"]) == ("Drug", "Sham")


@pytest.mark.parametrize("values", [[1, 2], ["A", "B"], ["placebo", "control", "drug"]])
def test_arms_with_no_plain_control_are_left(start, values):
    starter = start(simulated(site=SITES, treatment=values, y="measure"))
    assert starter.data["treatment"] == "treatment" and not {"arm", "control"} & set(starter.data)
    with pytest.raises(InputError, match="with `arm`"):
        starter.run()


def test_two_treatments_that_differ_are_left(start):
    starter = start(simulated(site=SITES, assigned="binary", treated="binary", y="measure"))
    assert "treatment" not in starter.data and starter.candidates("treatment") == ["assigned", "treated"]


@pytest.mark.slow
def test_a_variable_label_ranks_a_candidate_but_takes_no_role(start):
    frame = simulated(site=SITES, **{f"v{i}": "measure" for i in range(9)})
    starter = start(frame, labels={"v2": "Primary outcome", "v8": "Age", "v7": "V7"})
    assert "outcomes" not in starter.data and starter.candidates("outcomes") == ["v2", "v7", "v6", "v5", "v4", "v3"]
    assert "The likeliest 6 of 9" in starter.text and "'V7'" not in starter.text
    assert starter.candidates("covariates") == ["v8"]


def test_a_column_that_cannot_be_read_is_no_candidate(start):
    frame = simulated(site=SITES, y="measure", twin="measure", hb="measure").rename(columns={"twin": "y"})
    starter = start(frame)
    assert "outcomes" not in starter.data and starter.candidates("outcomes") == ["hb"]


def test_a_slip_in_the_outcome_is_reported_by_the_run(start):
    frame = simulated(site=SITES, y="measure").astype({"y": object})
    frame.loc[3, "y"] = "1o.5"
    with pytest.raises(InputError, match="row 5 of column 'y'"):
        start(frame).run()
    assert '"hb": number (some unreadable), 0% blank' in start(frame.rename(columns={"y": "hb"})).text


@pytest.mark.parametrize(
    ("sex", "covariates"),
    [
        (["F", "M"], ["sex"]),
        (["F", "M", ""], []),
        (lambda f: f.site.map({"A": "F", "B": "M"}), []),
        (lambda f: np.where((f.site == "B") | (f.index % 2 == 0), "F", "M"), []),
    ],
    ids=["plain", "blank", "no overlap", "part overlap"],
)
def test_sex_is_a_covariate_if_it_is_filled_and_leaves_a_source(start, sex, covariates):
    starter = start(simulated(site=list("AAB"), sex=sex, y="measure"))
    assert starter.data["covariates"] == covariates and starter.run()["slope"]["rows"]


def long_file(name, visits, **people):
    frame = simulated(**people).merge(pd.DataFrame({name: visits}), how="cross")
    return frame.assign(y=np.random.default_rng(1).normal(size=len(frame)))


@pytest.mark.parametrize(
    ("name", "visits", "where"),
    [
        ("AVISIT", ["Baseline", "Week 24", "Week 8"], "AVISIT == 'Week 24'"),
        ("Time point", ["midline", "endline", "baseline"], "`Time point` == 'endline'"),
        ("visit", ["pre", "l'an 1"], 'visit == "l\'an 1"'),
        ("week", [0, 12, 4], "week == '12'"),
    ],
)
def test_a_long_file_keeps_its_last_visit(start, name, visits, where):
    starter = start(long_file(name, visits, subject=lambda f: f.index, site=SITES))
    assert (starter.data["id"], starter.data["where"]) == ("subject", where)
    assert starter.run()["inputs"]["rows"]["used"] == ROWS


@pytest.mark.parametrize("sites", [{"site": SITES}, {}])
def test_a_long_file_that_gives_traits_on_the_first_row_alone(start, sites):
    events = ["baseline_arm_1", "month_6_arm_1"]
    frame = long_file("redcap_event_name", events, record_id=lambda f: f.index, **sites, arm="binary", sex=["F", "M"])
    first, whole = frame.redcap_event_name == events[0], start(frame).run()["slope"]["rows"]
    starter = start(frame.assign(**{name: frame[name].where(first) for name in (*sites, "arm", "sex")}))
    assert [starter.data[key] for key in ("id", "treatment", "covariates")] == ["record_id", "arm", ["sex"]]
    assert starter.run()["slope"]["rows"] == whole


def test_a_visit_that_few_reached_is_not_kept(start):
    frame = long_file("visit", [1, 2, 3], site=SITES)
    assert start(frame[(frame.visit < 3) | (frame.index < 60)]).data["where"] == "visit == '2'"


@pytest.mark.parametrize(
    ("name", "values"),
    [("visit", ["Week 8", "Month 6"]), ("visit", ["pre", "'a' \"b\""]), ("PARAMCD", ["ACTOT", "NPI"])],
)
def test_a_visit_or_measure_that_is_not_plain_is_left(start, name, values):
    starter = start(long_file(name, values, USUBJID=lambda f: f.index, SITEID=[701, 703]))
    assert starter.data["where"] == f"{name} == '?'"
    with pytest.raises(InputError, match="In `where`"):
        starter.run()


@pytest.mark.parametrize(
    "columns",
    [
        {"id": lambda f: f.index, "wave": [1, 2]},
        {"id": lambda f: f.groupby("site").cumcount(), "year": [2020, 2021]},
        {"id": lambda f: f.index // 2, "time": list(range(300))},
        {"year": [2020, 2021]},
    ],
    ids=["cohort", "ids within sites", "survival time", "no id"],
)
def test_what_is_no_visit_drops_no_rows(start, columns):
    assert not {"where", "id"} & set(start(simulated(site=SITES, **columns, y="measure")).data)
