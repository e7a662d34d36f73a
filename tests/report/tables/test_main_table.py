"""The main table as a data frame."""

import pytest
from makers import part_of

from slopeopt.report import main_table
from slopeopt.results.registry import view_of


def test_the_main_table_is_indexed_by_the_names_as_given(result):
    part = part_of(result("hostile"), "sources")
    frame = main_table(view_of("sources"), part)
    assert frame["weight"].to_dict() == part["weights"]
    assert frame["baseline"].to_dict() == part["baseline"]["weights"]


@pytest.mark.slow
def test_the_main_tables_of_slope_and_joint_are_flat(result):
    part = part_of(result("continuous"), "slope")
    frame = main_table(view_of("slope"), part).set_index("term")
    assert list(frame.loc["age", ["slope_low", "slope_high"]]) == part["rows"][1]["interval"]["age"]
    joint = main_table(view_of("joint"), part_of(result("joint"), "joint"))
    assert joint.groupby("lever")["weight"].sum().to_dict() == pytest.approx({"index": 1, "recruitment": 1})
