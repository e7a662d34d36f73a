"""The files of a report."""

import json
import re

import pytest

from slopeopt.report import report_files
from slopeopt.results.registry import all_views


@pytest.mark.slow
def test_the_same_document_gives_the_same_files_and_is_left_unchanged(result, files):
    before = json.dumps(result("composite"))
    assert report_files(result("composite"), all_views()) == files("composite")
    assert json.dumps(result("composite")) == before


@pytest.mark.slow
def test_file_names_are_flat_and_come_in_pairs(files):
    names = set(files("hostile"))
    names ^= {"report.html", "index_score.do", "index_score.R", "index_recommended.do", "index_recommended.R"}
    assert all(re.fullmatch(r"[a-z]+_[a-z_0-9]+\.(csv|tex|svg|pdf)", name) for name in names)
    stems = {kind: {name[:-4] for name in names if name.endswith(kind)} for kind in ("csv", "tex", "svg", "pdf")}
    assert stems["csv"] == stems["tex"] >= {"index_weights", "index_frontier", "slope_rows", "sources_ranking"}
    assert stems["svg"] == stems["pdf"] >= {"index_triangle", "index_qq", "slope_curve", "slope_calibration"}
