"""A file's variable labels, and the attributes of source sites, are recorded and shown."""

import json

import numpy as np
import pandas as pd
import pytest

import slopeopt
from slopeopt._utils.records import from_json
from slopeopt.questions.document import Inputs
from slopeopt.report import answer_html, answer_text
from slopeopt.report.formats import with_label
from slopeopt.report.render.export import as_csv, as_latex
from slopeopt.report.tables.inputs import input_tables
from slopeopt.results.document import document
from slopeopt.results.registry import view_of
from slopeopt.tables import read_table
from slopeopt.tables.notation import MissingCodes
from slopeopt.tables.stack import stack

LABELS = {"q1": "Reading score", "q2": "<b>50% & \x1b[31m</b>", "q3": "Q3", "unused": "Not in use", "st": "District"}
ATTRIBUTES = pd.DataFrame({"st": list("dcba"), "kind": ["town", "farm", "town", "farm"], "x7": [4, 3, 2.5, 2]})


def people():
    generator = np.random.default_rng(0)
    frame = pd.DataFrame(generator.normal(size=(120, 4)) + generator.normal(size=(120, 1)), columns=list(LABELS)[:4])
    return frame.assign(st=np.resize(list("abcd"), 120))


def weights(name, result):
    view = view_of(name)
    return view.tables(view.read(result.to_dict()))[0]


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    path = tmp_path_factory.mktemp("labels") / "people.dta"
    people().to_stata(path, write_index=False, variable_labels=LABELS)
    study = slopeopt.Study(path, site="ST", outcomes=["Q1", "q2", "q3"])
    return slopeopt.design_index(study, source="a", target="b")


@pytest.mark.slow
def test_the_labels_of_the_columns_in_use_are_recorded_where_they_say_more_than_the_name(index):
    inputs = json.loads(json.dumps(document(None, {"index": index.to_dict()})))["inputs"]
    assert inputs["labels"] == {name: LABELS[name] for name in ("q1", "q2", "st")}
    (table,) = (table for table in input_tables(from_json(Inputs, inputs), []) if table.name == "labels")
    assert table.formatted(9).rows[-1] == ["st", "District"]


@pytest.mark.slow
def test_a_label_follows_its_name_for_reading_and_stays_text(index):
    table, view = weights("index", index), view_of("index")
    assert [row[0] for row in table.formatted(9).rows] == ["q1 (Reading score)", r"q2 (<b>50% & \x1b[31m</b>)", "q3"]
    assert list(index.to_frame().index) == ["q1", "q2", "q3"] and b"Reading" not in as_csv(table)
    assert rb"50\% \&" in as_latex(table) and "\x1b" not in answer_text(view, index.to_dict())
    html = answer_html(view, index.to_dict())
    assert "&lt;b&gt;50%" in html and "<b>50%" not in html


def test_a_long_label_is_cut_to_one_short_line_that_keeps_its_end():
    assert with_label("y", "one\ntwo " + "x" * 5000 + ", second wave") == f"y (one two {'x' * 15}...x, second wave)"


def test_stacked_files_keep_a_label_unless_they_disagree():
    tables = [read_table(people()) for _ in range(2)]
    tables[0].grid.variable_labels.update({0: "Reading score", 1: "Income in soles", 2: "Stress"})
    tables[1].grid.variable_labels.update({0: "Reading score", 1: "Income in rupees"})
    stacked = stack(tables, MissingCodes())
    assert list(map(stacked.variable_label, ["q1", "q2", "q3", "absent"])) == ["Reading score", "", "Stress", ""]


@pytest.mark.slow
def test_sites_attributes_stand_beside_their_weights_under_the_targets(tmp_path):
    ATTRIBUTES.to_stata(tmp_path / "sites.dta", write_index=False, variable_labels={"x7": "Class size"})
    study = slopeopt.Study(people(), site="st", outcomes="q1")
    result = slopeopt.design_sources(study, target="c", attributes=tmp_path / "sites.dta", similar=["X7", "kind"])
    assert result.target_attributes == {"x7": 3, "kind": "farm"}
    assert result.site_attributes.to_dict("list") == {"x7": [2, 2.5, 4], "kind": ["farm", "town", "town"]}
    table = weights("sources", result).formatted(9)
    assert table.title.endswith(", with x7 (Class size)")
    assert table.headings[-2:] == ["x7 (target: 3)", "kind (target: farm)"]
    assert [[row[0], *row[-2:]] for row in table.rows] == [["a", "2", "farm"], ["b", "2.5", "town"], ["d", "4", "town"]]
    assert list(result.to_frame()) == ["weight", "baseline"]


def test_an_unnamed_target_has_no_attributes_and_a_plain_result_records_nothing():
    study = slopeopt.Study(people(), site="st", outcomes="q1")
    unnamed = slopeopt.design_sources(study, attributes=ATTRIBUTES, similar="kind")
    assert "target_attributes" not in unnamed.to_dict()
    assert weights("sources", unnamed).formatted(9).headings[-1] == "kind"
    plain = slopeopt.design_sources(study, target="c").to_dict()
    assert not {"site_attributes", "target_attributes"} & set(plain) and "labels" not in plain["inputs"]
