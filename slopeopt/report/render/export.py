"""A table as CSV, for computing with, and as LaTeX, for a paper."""

import csv
import io
import re

from slopeopt.report.formats import visible
from slopeopt.report.tables.table import ReportTable

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]")
_PLAIN_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_EXPONENT = re.compile(r"([\d.]+)e\+?(-?)0*(\d+)")
_MOST_LATEX_ROWS = 1000
_ROWS_ON_A_PAGE = 40

_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "#$%&_{}"}
    # Braces keep these from being read as an argument of the \\ that ends the row before.
    | {c: f"{{{c}}}" for c in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': r"\textquotedbl{}",
        "'": r"\textquotesingle{}",
        "`": r"\textasciigrave{}",
        "≤": r"$\leq$",
        "≥": r"$\geq$",
    }
)


def _escape_formula(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if not isinstance(value, str):
        return value
    text = visible(value)
    return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text


def as_csv(table: ReportTable) -> bytes:
    """Every row at full precision. Excel needs a byte-order mark to read UTF-8, so text beyond ASCII gets one."""
    data, out = table.flat(), io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(_escape_formula, data))
    writer.writerows(zip(*(map(_escape_formula, values) for values in data.values()), strict=True))
    text = out.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _latex_text(text: str) -> str:
    return re.sub(r"-(?=-)", "-{}", text.translate(_LATEX))


def _latex_number(text: str) -> str:
    signed = re.sub(r"(?<!e)-", "$-$", text.replace("%", r"\%"))
    return _EXPONENT.sub(r"\1$\\times10^{\2\3}$", signed)


def as_latex(table: ReportTable) -> bytes:
    """A bare ``tabular``, or a ``longtable`` where it would not fit on a page."""
    shown = table.formatted(_MOST_LATEX_ROWS)
    kind = "longtable" if len(shown.rows) > _ROWS_ON_A_PAGE else "tabular"
    escapes = [_latex_number if numeric else _latex_text for numeric in shown.numeric]
    rows = [" & ".join(escape(cell) for escape, cell in zip(escapes, row, strict=True)) + r" \\" for row in shown.rows]
    lines = [
        f"% {_latex_text(shown.title)}",
        rf"\begin{{{kind}}}{{{''.join('r' if numeric else 'l' for numeric in shown.numeric)}}}",
        r"\hline",
        " & ".join(map(_latex_text, shown.headings)) + r" \\",
        r"\hline \endhead" if kind == "longtable" else r"\hline",
        *rows,
        r"\hline",
        *([rf"\multicolumn{{{len(escapes)}}}{{l}}{{{shown.omission_note}}} \\"] if shown.omission_note else []),
        rf"\end{{{kind}}}",
    ]
    return "\n".join([*lines, ""]).encode()
