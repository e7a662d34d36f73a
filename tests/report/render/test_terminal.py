"""The terminal summary."""

import subprocess
import sys

import pytest
from makers import part_of

from slopeopt.report import answer_text, summary_text
from slopeopt.results.registry import all_views, view_of


@pytest.mark.slow
def test_the_summary_labels_the_estimate_and_gives_every_warning(result):
    text = summary_text(result("star") | {"warnings": ["First.", "Second."]}, all_views())
    assert text.count("(the level in the arm 'small', not an effect)") == 3
    assert text.endswith("Warning: First.\nWarning: Second.")
    assert text.isascii()


def test_names_stay_whole_in_a_narrow_colour_terminal(result, hostile_names, monkeypatch):
    wide = summary_text(result("hostile"), all_views())
    monkeypatch.setenv("COLUMNS", "20")
    monkeypatch.setenv("FORCE_COLOR", "1")
    text = summary_text(result("hostile"), all_views())
    assert text == wide and "\x1b" not in text
    cells = {line.strip().split("  ")[0] for line in text.splitlines() if line.startswith("  ")}
    assert cells >= set(hostile_names)


@pytest.mark.slow
def test_very_many_options_are_cut_with_a_count(result):
    part = part_of(result("continuous"), "recruitment") | {"chosen_rows": None}
    weights = {str(row): 1e-5 for row in range(100_000)} | {"77777": 2e-5}
    text = answer_text(
        view_of("recruitment"), part | {"weights": weights, "baseline": part["baseline"] | {"weights": weights}}
    )
    assert "The largest 20 of 100,000 rows are shown." in text and "77777" in text
    assert len(text.splitlines()) < 60


def test_the_summary_needs_no_drawing_library():
    code = "import sys, slopeopt.report.render.terminal; print({'matplotlib', 'jinja2'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "set()"
