"""Tables as CSV and LaTeX."""

import io

import pandas as pd
import pytest

from slopeopt.report.render.export import as_csv, as_latex
from slopeopt.report.tables.table import ReportColumn, ReportTable


def single(value, style="text"):
    return ReportTable("t", "Title", [ReportColumn("key", "Heading", [value], style)])


@pytest.mark.slow
def test_csv_keeps_every_digit(result, files):
    points = result("star")["index"]["frontier"]
    frame = pd.read_csv(
        io.BytesIO(files("star")["index_frontier.csv"]), converters={"slope": float, "weight_maths_k": float}
    )
    assert list(frame["slope"]) == [point["slope"] for point in points]
    assert list(frame["weight_maths_k"]) == [point["weights"]["maths_k"] for point in points]


@pytest.mark.parametrize(
    ("value", "cell"),
    [
        ("=1+1", "'=1+1"),
        ("+x", "'+x"),
        ("-1+A1", "'-1+A1"),
        (" @SUM(A1)", "' @SUM(A1)"),
        ("\t=1", r"\t=1"),
        ("-5", "-5"),
        (-1e-11, "-1e-11"),
        ("_a$", "_a$"),
        ('a,"b"', '"a,""b"""'),
    ],
)
def test_csv_holds_no_formula(value, cell):
    assert as_csv(single(value)).decode().splitlines() == ["key", cell]


@pytest.mark.slow
def test_names_come_back_from_csv(files, hostile_names):
    content = files("hostile")["index_weights.csv"]
    assert content.startswith(b"\xef\xbb\xbf")
    assert list(pd.read_csv(io.BytesIO(content))["outcome"]) == hostile_names[:3]
    assert set(pd.read_csv(io.BytesIO(files("hostile")["slope_rows.csv"]))["target"]) == {"'@a&b #~^"}


@pytest.mark.parametrize(
    ("value", "style", "cell"),
    [
        (r"\input{x}", "text", r"\textbackslash{}input\{x\}"),
        ("$5 & 10% #_", "text", r"\$5 \& 10\% \#\_"),
        ("[1]*", "text", "{[}1{]}{*}"),
        ("a|b<^^5c", "text", r"a\textbar{}b\textless{}\textasciicircum{}\textasciicircum{}5c"),
        ("a--b\nc 漢字", "text", r"a-{}-b\textbackslash{}nc 漢字"),
        (-1.5e-11, "number", r"$-$1.500$\times10^{-11}$"),
        (2e10, "exact", r"2$\times10^{10}$"),
        (0.25, "percent", r"25.0\%"),
    ],
)
def test_latex_sets_cells_literally(value, style, cell):
    assert rf"{cell} \\" in as_latex(single(value, style)).decode().splitlines()


def test_a_long_latex_table_runs_over_pages_and_says_what_is_cut():
    text = as_latex(ReportTable("t", "Title", [ReportColumn("n", "N", range(1500), "count")])).decode()
    assert r"\begin{longtable}{r}" in text and "The first 1,000 of 1,500 rows" in text
