"""Reading the list of sites, and its attributes' scale, balance and map."""

import re

import numpy as np
import pandas as pd
import pytest
from listed_sites import pilot, posed, site_list, with_cell, z_by_hand

from slopeopt import InputError
from slopeopt._utils.limits import LIMITS
from slopeopt._utils.names import suggestion

NAMES = tuple("abcdef")


def saved(frame, folder):
    frame.to_csv(folder / "sites.csv", index=False)
    return folder / "sites.csv"


@pytest.mark.parametrize(
    "form",
    [
        lambda frame, folder: frame,
        saved,
        lambda frame, folder: {"file": saved(frame, folder), "encoding": "utf-8"},
        lambda frame, folder: frame.set_index("site"),
        lambda frame, folder: frame.set_index("site").rename_axis(None),
        lambda frame, folder: frame.rename(columns={"site": "school"}),
        lambda frame, folder: frame[["region", "site", "income"]],
        lambda frame, folder: frame.set_index("site").to_dict(),
        lambda frame, folder: saved(pd.concat([pd.DataFrame([{"site": "", "income": "$"}]), frame]), folder),
    ],
    ids=["frame", "file", "keys", "index", "unnamed index", "other header", "names second", "mapping", "units"],
)
def test_every_form_of_list_gives_the_same_scaled_attributes(form, tmp_path):
    study, _ = posed(attributes=form(site_list(), tmp_path), similar=["Income", "region"])
    assert study.problem.sites.labels == NAMES
    assert study.problem.covariance.kernel.z == pytest.approx(z_by_hand(site_list()))


def test_the_list_keeps_its_own_order():
    assert posed(attributes=site_list()[::-1])[0].problem.sites.labels == NAMES[::-1]


def test_the_studys_site_column_names_the_sites():
    frame = site_list()[["pupils", "site"]]
    assert posed(pilot(), attributes=frame)[0].problem.sites.labels == NAMES


def test_a_filtered_frame_with_numbered_sites_is_not_named_by_its_row_numbers():
    frame = site_list().assign(site=range(101, 107))[2:]
    assert posed(attributes=frame)[0].problem.sites.labels == ("103", "104", "105", "106")
    assert "named by the row numbers" in posed(attributes=frame.rename(columns={"site": "code"}))[1]


def test_a_row_of_totals_is_pointed_out():
    assert "The row 'Total' of the data frame counts as a site" in posed(attributes=with_cell("site", "f", "Total"))[1]


@pytest.mark.parametrize("column", ["income", "region", "free lunch"])
def test_the_remedy_for_a_blank_attribute_works(column, tmp_path):
    frame = with_cell(column.replace("free lunch", "income"), "b", None)
    path = saved(frame.assign(**{"free lunch": frame.income}), tmp_path)
    with pytest.raises(InputError, match=f"'{column}' in `similar` is blank at 'b'") as refusal:
        posed(attributes=path, similar=column)
    where = re.search('attributes = {file = ..., where = "(.*)"}', str(refusal.value))[1]
    study, warnings = posed(attributes={"file": path, "where": where}, similar=column)
    assert study.problem.sites.labels == tuple("acdef") and "keeps 5 of the 6 rows" in warnings
    assert study.problem.covariance.kernel.z.var(axis=0).sum() == pytest.approx(1)


def test_a_where_that_keeps_every_row_says_nothing():
    assert posed(attributes={"file": site_list(), "where": "income > 0"}, similar="income")[1] == ""


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"attributes": with_cell("site", "b", "A")}, "more than one row for '[aA]'"),
        ({"attributes": with_cell("site", "b", None)}, "row 1 has no site's name"),
        ({"attributes": {"income": 3}}, "must be the list of sites"),
        ({"attributes": {"x": {"a": 1, "A": 2}}}, "'A' is in the attribute 'x' twice"),
        ({"attributes": {"x": {"a": 1, "b": 2}, "y": {"B": 1}}, "similar": "y"}, "'y' in `similar` is blank at 'a'. "),
        ({"attributes": {}}, "must be the list of sites"),
        ({"attributes": 3}, "`attributes` cannot be '3'"),
        ({"attributes": {"file": site_list(), "were": ""}}, "Did you mean 'where'"),
        ({"attributes": {"file": site_list(), "where": "income > 99"}}, "No site meets the `where` of `attributes`"),
        ({"similar": "incom"}, "Unknown column 'incom' in `similar`. Did you mean 'income'"),
        ({"similar": ["income", "Income"]}, "in `similar` twice"),
        ({"similar": "site"}, "holds the sites' names"),
        ({"similar": "income", "attributes": site_list().assign(income=0.1)}, "'income' is the same at every site"),
        ({"similar": "region", "attributes": site_list().assign(region="x")}, "'region' is the same at every site"),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(InputError, match=message):
        posed(**keys)


@pytest.mark.parametrize(
    ("limit", "message"),
    [("listed sites", "6 listed sites, and the limit is 3"), ("numbers and levels", "Remove 'region', which has 3")],
)
def test_limits(limit, message, monkeypatch):
    monkeypatch.setitem(LIMITS, limit, 3)
    with pytest.raises(InputError, match=message):
        posed(similar=["income", "region"])


def test_a_site_is_described_by_every_column_that_it_has(tmp_path):
    frame = with_cell("setup", "c", None).assign(postcode=["01234", "2", "99999", "4", "5", "6"])
    first, second = posed(attributes=saved(frame, tmp_path))[0].listed.described(np.array([2, 0]))
    assert first == {"income": 30, "region": "north", "pupils": 300, "spread": 1.3, "postcode": "99999"}
    assert (second["postcode"], second["setup"]) == ("01234", 400)


def test_a_variant_spelling_of_a_level_is_pointed_out():
    study, _ = posed(attributes=with_cell("region", "a", "north."), similar="region")
    assert "'north.'" in " ".join(study.listed.table.notes)


def test_balance_is_each_mean_in_the_target_and_in_the_sample():
    study, _ = posed(similar=["income", "region"], target={"where": "region == 'north'", "weight": "pupils"})
    rows = study.similar.balance(study.problem.target, np.array([0.5, 0.25, 0, 0, 0, 0.25]))
    assert [(row.attribute, row.level) for row in rows] == [
        ("income", None),
        *(("region", level) for level in ("north", "south", "west")),
    ]
    assert [row.target for row in rows] == pytest.approx([25, 1, 0, 0])
    assert [row.sample for row in rows] == pytest.approx([33.75, 0.5, 0.5, 0])
    assert [rows[0].sd, rows[2].sd] == pytest.approx([site_list().income.std(ddof=0), 0.5])


def map_of(similar, frame=None):
    frame = site_list() if frame is None else frame
    return posed(attributes=frame, similar=similar)[0].similar.site_map(np.arange(len(frame)) == 0)


def test_one_or_two_numbers_are_mapped_as_they_are():
    two = map_of(["income", "spread"])
    assert (two.x_label, two.y_label, two.study, two.others[0]) == ("income", "spread", {"a": [10, 1]}, [25, 0.8])
    assert (map_of("income").x_label, map_of("income").y_label) == ("income", "")
    assert map_of([]) is None


def test_other_attributes_are_mapped_by_principal_components():
    found = map_of(["income", "region"])
    points = np.array([found.study["a"], *found.others])
    lengths = np.linalg.svd(z_by_hand(site_list()), compute_uv=False)[:2]
    assert points.T @ points == pytest.approx(np.diag(lengths**2), abs=1e-3)
    assert found.x_label.startswith("Principal component 1 (mostly income")
    assert map_of("region", site_list().replace("west", "north")).y_label == ""


def test_a_long_list_is_mapped_by_a_sample():
    found = map_of("x", pd.DataFrame({"site": range(5_200), "x": np.arange(5_200.0)}))
    assert len({x for x, _ in found.others} - {0}) == len(found.others) == 5_000


def test_the_nearest_name_is_found_at_the_end_of_a_long_list():
    names = [*(f"s{i}" for i in range(5_200)), "Zinnia Park"]
    assert suggestion("Zinia Park", names) == "Did you mean 'Zinnia Park'?"
