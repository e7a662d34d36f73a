"""Results as text, tables, figures and a page, made from the JSON data alone.

``question`` is "slope", "index", "sources", "recruitment" or "joint", and ``part`` is that question's
JSON data with its ``warnings`` and ``inputs``. Each function imports only what it needs.
"""

from typing import TYPE_CHECKING

from slopeopt.report.parts import Json

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = ["answer_html", "answer_text", "main_figure", "main_table", "report_files", "summary_text"]


def summary_text(document: Json) -> str:
    """The terminal summary of a whole JSON result."""
    from slopeopt.report.render import terminal

    return terminal.summary(document)


def answer_text(question: str, part: Json) -> str:
    """One answer as plain text."""
    from slopeopt.report.render import terminal

    return terminal.answer(question, part)


def answer_html(question: str, part: Json) -> str:
    """One answer as an HTML fragment, for a notebook."""
    from slopeopt.report.render import page

    return page.fragment(question, part)


def main_table(question: str, part: Json) -> "pd.DataFrame":
    """A row for each option of a design, indexed by name, or the flat rows of ``slope``."""
    import pandas as pd

    from slopeopt.report.tables.catalogue import first_table

    table = first_table(question, part)
    frame = pd.DataFrame(table.flat())
    frame = frame.astype({key: float for key in frame if frame[key].isna().all()})
    return frame if question == "slope" else frame.set_index(table.columns[0].key)


def main_figure(question: str, part: Json) -> "Figure":
    """A design's weights against the baseline's, or the SLOPEs of ``slope``. Pyplot does not hold it."""
    from slopeopt.report.figures.catalogue import charts_of

    return next(charts_of(question, part)).figure


def report_files(document: Json) -> dict[str, bytes]:
    """report.html, each table as CSV and LaTeX, and each figure as SVG and PDF, by file name."""
    from slopeopt.report.render.files import build

    return build(document)
