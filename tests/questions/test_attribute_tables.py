"""Tables of attributes as people lay them out, and codes that name their rows."""

import numpy as np
import pandas as pd
import pytest
from makers import summary, trial, trial_study, warned

from slopeopt import InputError, Study, design_index, design_joint, design_recruitment, design_sources

TABLE = summary(4).replace({"s0": "1", "s1": "2", "s2": "3", "s3": "4"}).rename(columns={"site": "clinic"})
STUDY = Study(summary=TABLE, site="clinic", covariates="group")
COSTS = {"1": 30, "2": 10, "3": 20}


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "sites.csv").write_text(text)
        return tmp_path / "sites.csv"

    return save


def assert_costs_are_read(attributes, study=STUDY, costs=COSTS, **keys):
    design = design_sources(study, target="4", attributes=attributes, constraints="mean(cost) >= 27", **keys)
    assert design.constraints.value.iloc[0] == pytest.approx(sum(design.weights[s] * c for s, c in costs.items()))
    return design


@pytest.mark.parametrize(
    "text",
    [
        "cost,Clinic\n30,1\n10,2\n20,3\n",
        "region,cost,site\nx,30,1\nx,10,2\ny,20,3\n",
        "rank,clinic,cost\n1,2,10\n2,3,20\n3,1,30\n",
        "code,clinic,cost\n1,Leeds,30\n2,York,10\n3,Hull,20\n",
        "code,clinic,cost\n1,1,30\n2,2,10\n3,3,20\n",
    ],
)
def test_the_column_of_names_need_not_come_first(saved, text):
    assert_costs_are_read(saved(text))


@pytest.mark.parametrize(
    "text",
    [
        "clinic,cost\n,USD\n1,30\n2,10\n3,20\n",
        "clinic,cost,travel\n,$,$\n1,30,1\n2,10,2\n3,20,3\n",
        "cost,region,clinic\n(USD),,\n30,x,1\n10,y,2\n20,z,3\n",
    ],
)
def test_a_row_of_units_is_skipped_and_named(saved, text):
    assert warned(assert_costs_are_read(saved(text)), "'cost'", "row 2 was taken as a row of units")


def test_similar_reads_the_same_table(saved):
    table = saved("cost,clinic\nUSD,\n30,1\n10,2\n20,3\n25,4\n")
    keys = {
        "target": "4",
        "similar": "cost",
        "objective": "error",
        "violation": {"size": 0.3, "slope_share": 1, "similarity": 1},
    }
    plain = design_sources(STUDY, attributes={"cost": COSTS | {"4": 25}}, **keys)
    pd.testing.assert_series_equal(design_sources(STUDY, attributes=table, **keys).weights, plain.weights)


@pytest.mark.parametrize("first", ["1,n/k", "4,n/k"])
def test_a_sites_row_is_never_taken_for_units(saved, first):
    with pytest.raises(InputError, match="'n/k', which is not a number"):
        assert_costs_are_read(saved(f"clinic,cost\n{first}\n2,10\n3,20\n"))


@pytest.mark.parametrize("first", ["7,x,5", "7,x,"])
def test_nor_is_a_row_that_the_design_does_not_use(saved, first):
    design = assert_costs_are_read(saved(f"clinic,region,cost\n{first}\n1,y,30\n2,z,10\n3,v,20\n"))
    assert not warned(design, "units")


def test_a_table_that_names_no_site(saved):
    with pytest.raises(InputError, match="names no site. It, or a column called 'clinic', should hold '1'"):
        assert_costs_are_read(saved("cost,place\n30,1\n10,2\n20,3\n"))


def test_outcomes_may_be_named_in_a_later_column(saved):
    table, study = saved("minutes,outcome\nmin,\n30,a\n10,b\n20,c\n"), trial_study()
    design = design_index(study, source="east", target="west", attributes=table, constraints="mean(minutes) >= 27")
    assert design.weights @ [30, 10, 20] == pytest.approx(27)


@pytest.mark.slow
def test_a_joint_design_reads_such_a_table(saved):
    keys = {
        "attributes": saved("minutes,outcome\nmin,\n30,a\n10,b\n20,c\n"),
        "index_constraints": "mean(minutes) >= 27",
    }
    design = design_joint(trial_study(), candidates="east", **keys)
    assert design.index @ [30, 10, 20] >= 27 - 1e-6 and warned(design, "row of units")


@pytest.mark.parametrize("others", [0, 600])
@pytest.mark.parametrize("header", ["clinic", "code"])
def test_padded_codes_name_their_own_rows(saved, header, others):
    study = Study(
        summary=TABLE.replace({"clinic": {"1": "011", "2": "0011", "3": "05"}}), site="clinic", covariates="group"
    )
    rows = [f"{code},1\n" for code in range(1000, 1000 + others)]
    table = saved("".join([f"{header},cost\n", *rows, "011,30\n0011,10\n05,20\n5,70\n"]))
    design = assert_costs_are_read(table, study, {"011": 30, "0011": 10, "05": 20})
    assert warned(design, "sites.csv", "'0011' and '011'")


@pytest.mark.parametrize("key", ["site", "cluster", "adjust"])
def test_padded_codes_far_down_a_long_file(tmp_path, key):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"code": [*map(str, range(100, 250))] * 4 + ["011", "0011"] * 4, "y": rng.normal(size=608)})
    rows.to_csv(path := tmp_path / "rows.csv", index=False)
    assert warned(Study(path, outcomes="y", **{key: "code"}), "kept apart: '0011' and '011'")
    assert Study(path, outcomes="y", where="code == '011'").rows["used"] == 4


def test_a_level_that_may_mean_missing_is_named_beside_its_quota():
    frame = trial().replace({"g2": "99"})
    assert warned(design_recruitment(trial_study(frame), source="east", n=40), "'group'", "99 may stand for a missing")
