"""A target's table of counts, and tables of people that look like one."""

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
