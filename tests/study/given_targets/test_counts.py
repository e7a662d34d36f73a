"""A target's table of counts, and tables of people that look like one."""

import numpy as np
import pandas as pd
import pytest
from makers import shares, trial, trial_study, warned

from slopeopt import InputError, Uncertainty, slope

STUDY, GROUPS, SIZES = trial_study(outcomes="a"), ["g0", "g1", "g2"], [9000, 900, 100]


def answer(target, study=STUDY, **keys):
    return slope(study, source="east", target=target, **keys)


@pytest.mark.parametrize(
    ("columns", "used"),
    [
        ({"group": GROUPS, "Freq": SIZES}, "Freq"),
        ({"group": GROUPS, "N": SIZES, "Percent": [90, 9, 1], "mean age": [30, 40, 50]}, "N"),
        ({"group": GROUPS, "%": [90, 9, 1]}, "%"),
        ({"group": ["Total", *GROUPS], "Number of people": [10_000, *SIZES]}, "Number of people"),
        ({"group": GROUPS * 2, "region": list("nnnsss"), "_freq": [8000, 400, 50, 1000, 500, 50]}, "_freq"),
        ({"group": GROUPS * 2, "region": [1, 1, 1, 2, 2, 2], "n": [8000, 400, 50, 1000, 500, 50]}, "n"),
        ({"group": [*GROUPS, "g0"], "population": [8000, 900, 100, 1000]}, "population"),
    ],
)
def test_counts_are_used_and_taken_as_known(columns, used):
    few = Uncertainty(draws=5)
    ours, known = answer(pd.DataFrame(columns), uncertainty=few), answer(shares(*SIZES), uncertainty=few)
    assert ours.rows[["slope", "se"]].iloc[0].tolist() == pytest.approx(known.rows[["slope", "se"]].iloc[0].tolist())
    assert warned(ours, f"table of counts, with '{used}'")


@pytest.mark.parametrize("columns", [{"y2020": SIZES, "y2021": [5, 5, 7]}, {"pupils": SIZES, "households": [5, 5, 7]}])
def test_where_the_count_is_unclear_it_is_asked_for(columns):
    table, first = pd.DataFrame({"group": GROUPS, **columns}), next(iter(columns))
    with pytest.raises(InputError, match=f"`weight`, from '{first}'.*weight = 1"):
        answer(table)
    for weight, sizes in ((first, SIZES), (1, [1, 1, 1])):
        assert answer({"file": table, "weight": weight}).rows.slope[0] == pytest.approx(
            answer(shares(*sizes)).rows.slope[0]
        )


def test_the_analytic_error_takes_counts_as_known_too():
    study, table = trial_study(outcomes="a", estimator="eif"), pd.DataFrame({"group": GROUPS, "Freq": SIZES})
    assert answer(table, study).rows.se[0] == pytest.approx(answer(shares(*SIZES), study).rows.se[0])


def test_a_slip_in_a_count_is_refused():
    with pytest.raises(InputError, match="'about 9000', which is not a number"):
        answer(pd.DataFrame({"group": GROUPS, "Freq": ["about 9000", 900, 100]}))


def test_people_stay_people():
    people = trial(1, rows=60)[["group", "x"]].assign(n=3)
    for study in (STUDY, trial_study(covariates="x", outcomes="a")):
        plain = answer(people[["group", "x"]], study).rows.slope[0]
        assert answer(people.assign(id=range(60), n=range(2, 62)), study).rows.slope[0] == plain
    assert (
        answer(pd.DataFrame({"id": [1, 2, 3], "group": GROUPS})).rows.slope[0] == answer(shares(1, 1, 1)).rows.slope[0]
    )
    assert not warned(answer(people[["x"]].assign(cd4_count=range(60)), study), "count")
    assert warned(answer(people.rename(columns={"n": "count"})), "If 'count' counts people")


def test_counts_by_a_number():
    table, study = pd.DataFrame({"x": [-0.5, 0, 1], "count": [5, 2, 1]}), trial_study(covariates="x", outcomes="a")
    people = table.loc[table.index.repeat(table["count"]), ["x"]]
    assert answer(table, study).rows.slope[0] == pytest.approx(answer(people, study).rows.slope[0])


def assert_sizes(result, *sizes):
    assert result.rows.slope[0] == pytest.approx(answer(shares(*sizes)).rows.slope[0])


@pytest.mark.parametrize(
    ("name", "weight"), [("count", None), ("count", "count"), ("%", None), ("y2020", "y2020"), ("weight", "weight")]
)
def test_a_blank_count_is_refused(name, weight):
    target = {"file": pd.DataFrame({"group": GROUPS, name: [90, None, 1]}), "weight": weight}
    with pytest.raises(InputError, match=f"the count '{name}' is blank or missing in row 1\\. "):
        answer(target)
    result = answer(target | {"recode": {name: {"": 0}}})
    assert_sizes(result, 90, 0, 1)
    assert not warned(result, "left out")


def test_a_blank_does_not_hide_a_column_that_may_count():
    with pytest.raises(InputError, match="`weight`, from 'y2020'"):
        answer(pd.DataFrame({"group": GROUPS, "y2020": [90, None, 1]}))


PIVOT = {"group": ["g0", None, "g1", None, "g2", None], "area": ["town", "farm"] * 3}


@pytest.mark.parametrize(("name", "weight"), [("count", None), ("people", "people"), ("y2020", "y2020")])
def test_blank_labels_of_a_pivot_table_are_refused_above_a_twentieth_of_the_people(name, weight):
    def target(farms):
        return {"file": pd.DataFrame(PIVOT | {name: [500, farms, 300, 20, 150, 10]}), "weight": weight}

    with pytest.raises(InputError, match="'group' is blank or missing for 5.09% of the people, in row 1 and 2 more"):
        answer(target(21))
    assert warned(answer(target(20)), "'group' is blank or missing for 5% of the people")
    assert_sizes(answer(target(20)), 500, 300, 150)
    assert_sizes(answer(target(21) | {"where": "`group` != ''"}), 500, 300, 150)


def test_counts_by_places_that_do_not_cross_the_covariates():
    places = {"group": ["g0", "g0", "g1", "g1", "g2", None], "town": list("abcdef"), "density": [3.5, 1, 4, 6, 5, 9]}
    table = pd.DataFrame(places | {"population": [50, 40, 5, 4, 1, 100]})
    with pytest.raises(InputError, match="50% of the people"):
        answer({"file": table, "weight": "population"})
    result = answer({"file": table.replace({"f": None}), "weight": "population"})  # The last row is then a total.
    assert_sizes(result, 90, 9, 1)
    assert warned(result, "summed over 'town'.")


@pytest.mark.parametrize("name", ["weight", "pw", "perwt", "fweight"])
@pytest.mark.parametrize("rows", [4, 9, 200])
def test_a_survey_keeps_its_gaps(name, rows):
    people = pd.DataFrame({"group": (["g0", "g1", "g2", None] * 50)[:rows], name: np.arange(rows) + 1.0})
    people.loc[0, name] = np.nan
    people = people.assign(age=[30, 41, 52, 28]) if rows == 4 else people
    result = answer({"file": people, "weight": name})
    assert_sizes(result, *people.groupby("group")[name].sum())
    assert warned(result, "lack a covariate or a weight") and not warned(result, "summed")


@pytest.mark.parametrize(("name", "weight"), [("count", None), ("thousands", "thousands")])
def test_what_counts_were_summed_over_is_named(name, weight):
    table = pd.DataFrame({"year": [2010] * 3 + [2020] * 3, "group": GROUPS * 2, name: [9, 9, 1, 5, 1, 5]})
    target = {"file": table.assign(country="Peru"), "weight": weight}
    assert warned(answer(target), "were summed over 'year'.")
    assert_sizes(answer(target), 14, 10, 6)
    assert not warned(answer(target | {"where": "year == 2020"}), "summed")


def saved(tmp_path, text, **keys):
    (tmp_path / "counts.csv").write_text(text)
    return {"file": tmp_path / "counts.csv", **keys}


def test_a_point_that_may_mark_thousands_is_asked_about(tmp_path):
    text = "group,count\ng0,12.450\ng1,830\ng2,1.200\n"
    with pytest.raises(InputError, match="row 2 of column 'count' holds '12.450'.*decimal ="):
        answer(saved(tmp_path, text))
    assert_sizes(answer(saved(tmp_path, text, decimal=",")), 12450, 830, 1200)
    assert_sizes(answer(saved(tmp_path, text, decimal=".")), 12.45, 830, 1.2)


@pytest.mark.parametrize(
    ("text", "sizes"),
    [
        ("group,count\ng0,12.450\ng1,8.300\ng2,0\n", (12.45, 8.3, 0)),
        ("group,count\ng0,12.450\ng1,830\ng2,0.5\n", (12.45, 830, 0.5)),
        ('group,count\ng0,"12,450"\ng1,830\ng2,5\n', (12450, 830, 5)),
        ("group,percent\ng0,12.450\ng1,50\ng2,37.550\n", (12.45, 50, 37.55)),
        ("group,count,age\ng0,12.450,30.5\ng1,830,41.5\ng2,5,40\n", (12.45, 830, 5)),
        ("group;count;age\ng0;12.450;30,5\ng1;830;41,5\ng2;5;40\n", (12450, 830, 5)),
    ],
)
def test_counts_whose_mark_is_plain_or_makes_no_difference(tmp_path, text, sizes):
    assert_sizes(answer(saved(tmp_path, text)), *sizes)


def test_a_long_table_of_counts_is_asked_about_too(tmp_path):
    rows = [f"{group},p{place},{place + 1}.450\n" for place in range(200) for group in GROUPS]
    with pytest.raises(InputError, match="holds '1.450'.*decimal ="):
        answer(saved(tmp_path, "".join(["group,place,count\n", *rows[:-1], "g2,p199,830\n"])))
