"""A new study's tables."""

from slopeopt.report import main_table
from slopeopt.report.render.export import as_csv
from slopeopt.report.views import NewStudyView


def csv_lines(answer, name):
    view = NewStudyView()
    (table,) = [table for table in view.tables(view.read(answer)) if table.name == name]
    return as_csv(table).decode().splitlines()


def test_the_field_team_gets_each_site_whole(plan):
    assert csv_lines(plan, "sites") == [
        "site,people,treated,controls,cost,weight,replacement_1,replacement_2,replacement_3,size,kind",
        "a,180,90,90,2800.0,0.625,c,d,e,300,urban",
        "b,100,50,50,2000.0,0.375,e,,,100,rural",
    ]


def test_an_attribute_named_like_a_column_of_ours_replaces_nothing(plan):
    plan["sites"][0]["attributes"] = {"Cost": 7.5, "listed_cost": 8.0, "site": "=1+1", "@note": "-x", "weight": 3.0}
    plan["sites"][1]["attributes"] = {}
    header, first, second = csv_lines(plan, "sites")
    assert header.endswith("_3,listed_listed_Cost,listed_cost,listed_site,'@note,listed_weight")
    assert first == "a,180,90,90,2800.0,0.625,c,d,e,7.5,8,'=1+1,'-x,3"
    assert second == "b,100,50,50,2000.0,0.375,e,,,,,,,"
    assert main_table(NewStudyView(), plan).weight.to_dict() == plan["weights"]


def test_the_terminal_shows_only_the_attributes_that_chose_the_sites(plan, lines):
    for row in plan["sites"]:
        row["attributes"] = {"address": "1 High Street"} | row["attributes"]
    (header,) = [line.split() for line in lines(plan) if line.startswith("  Site")]
    assert header == ["Site", "People", "Treated", "Controls", "Cost", "Weight", "Replacement", "size", "kind"]


def test_a_finished_study_has_estimates_and_no_people(finished):
    assert csv_lines(finished, "sites")[:2] == [
        "site,reused,weight,estimate,size,kind",
        "a,True,0.625,1234.5,300,urban",
    ]


def test_the_frontier_counts_each_plans_sites_and_people(plan):
    header, *rows = csv_lines(plan, "frontier")
    assert header.startswith("bound,sites,people,cost,error_total,")
    assert [row.split(",")[:5] for row in rows] == [
        ["500.0", "", "", "", ""],
        ["4800.0", "2", "280", "4800.0", "0.13"],
        ["2000.0", "1", "100", "2000.0", "0.3"],
    ]


def test_balance_and_the_comparison_with_random_sites_are_tables_too(plan):
    assert csv_lines(plan, "balance")[1:] == ["size,,200.0,225.0,50.0", "kind,urban,0.75,0.625,0.5"]
    assert csv_lines(plan, "comparison")[2].startswith("random sites,5123.0,,0.2,0.12,0.16")
