"""What the page shows, folds away and leaves to the files."""

import re

import pytest
from makers import part_of

from slopeopt.report.figures.values import in_two_lines
from slopeopt.report.render.layout import Picture, exhibits
from slopeopt.report.render.table_width import width_class
from slopeopt.report.tables.table import FormattedTable, with_rows
from slopeopt.results.registry import view_of


def laid_out(part, figures):
    """The names of the figures and tables in view, and of those folded away."""
    view = view_of("sources")
    part = view.read(part)
    found = exhibits(part, with_rows(view.tables(part)), [Picture(name, "", b"") for name in figures.split()])
    names = {False: [], True: []}
    for each in found:
        names[bool(each.fold)] += [f"{each.picture.name}.svg"] if each.picture else [each.table.name]
    return names[False], names[True], found


@pytest.mark.slow
def test_each_point_has_one_figure_and_no_table_is_lost(result, files):
    part = part_of(result("star"), "sources")
    seen, folded, _ = laid_out(part, "weights forest error split ranking map frontier frontier_weights")
    assert seen == ["forest.svg", "ranking.svg", "frontier.svg"]
    assert folded == ["ranking", "frontier", "weights", "comparison", "constraints", "map.svg"]
    assert laid_out(part | {"goal": "error"}, "weights ranking")[0] == ["weights.svg"]
    assert {"sources_weights.svg", "sources_error.pdf", "sources_frontier_weights.svg"} < set(files("star"))


@pytest.mark.slow
def test_the_chosen_sites_stand_beside_their_attributes(result):
    part = part_of(result("planned"), "sources")
    seen, folded, (first, *_) = laid_out(part, "weights")
    assert seen == ["weights_in_short"] and folded[0] == "weights"
    assert first.table.headings[-1].startswith("<i>")
    assert {row[0]: row[-1] for row in first.table.rows} == {"<b>new</b>": "-0.1", "$next$": "0.1"}
    everywhere = part | {"weights": dict.fromkeys(part["weights"], 1 / 7)}
    seen, folded, _ = laid_out(everywhere, "weights")
    assert seen == ["weights"] and "weights" not in folded


@pytest.mark.slow
def test_key_figures_are_in_view_and_every_sentence_is_on_the_page(result, files, parse):
    html = files("composite")["report.html"].decode()
    whole, seen = parse(html), parse(re.sub(r"(?s)<details.*?</details>", "", html))
    data = part_of(result("composite"), "index")
    assert list(seen.tables) == ["index_key_figures"] and "Its SLOPE is" not in seen.text
    assert seen.tables["index_key_figures"][1] == ["SLOPE", f"{data['slope']:.3f}", f"{data['baseline']['slope']:.3f}"]
    view = view_of("index")
    part = view.read(data)
    assert all(sentence in whole.text for sentence in view.recommendation(part) + view.context(part))


@pytest.mark.parametrize(("columns", "expected"), [(3, "narrow"), (9, "wide"), (20, "widest")])
def test_a_table_is_classed_by_the_room_that_it_needs(columns, expected):
    table = FormattedTable("t", "T", ["Mean"] * columns, [True] * columns, [["0.123 to 0.456"] * columns], "", "")
    assert width_class(table) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("a (short)", "a (short)"),
        ("read k (Reading)", "read k\n(Reading)"),
        ("North West Province", "North West\nProvince"),
        ("abcdefghijklmnopqrstuvwxyz", "abcdef\u2026vwxyz"),
    ],
)
def test_a_long_name_takes_two_lines(name, expected):
    assert in_two_lines(name, 12) == expected
