"""Results as text, tables, figures and a page, made from the JSON data alone, once decoded as typed answers.

``view`` chooses what is shown of one question, and ``part`` is that question's JSON data with its
``warnings`` and ``inputs``. ``views`` are in display order, and those whose question is in the
``document`` are shown. Each function imports only what it needs.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from slopeopt._utils.names import quote
from slopeopt._utils.records import Json
from slopeopt.errors import InputError
from slopeopt.report.views import QuestionView

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

__all__ = [
    "answer_html",
    "answer_text",
    "main_figure",
    "main_table",
    "report_files",
    "short_answer_text",
    "short_summary_text",
    "summary_text",
]


def short_summary_text(document: Json, views: Sequence[QuestionView]) -> str:
    """The short summary of a whole JSON result. The command prints the warnings apart from it."""
    from slopeopt.report.render import short_summary

    return short_summary.summary(document, views)


def short_answer_text(view: QuestionView, part: Json) -> str:
    """One answer as the short summary has it, without the warnings."""
    from slopeopt.report.render import short_summary

    return short_summary.answer(view, view.read(part))


def summary_text(document: Json, views: Sequence[QuestionView]) -> str:
    """The full terminal summary of a whole JSON result."""
    from slopeopt.report.render import terminal

    return terminal.summary(document, views)


def answer_text(view: QuestionView, part: Json) -> str:
    """One answer as plain text."""
    from slopeopt.report.render import terminal

    return terminal.answer(view, view.read(part))


def answer_html(view: QuestionView, part: Json) -> str:
    """One answer as an HTML fragment, for a notebook."""
    from slopeopt.report.render import page

    return page.fragment(view, view.read(part))


def main_table(view: QuestionView, part: Json) -> "pd.DataFrame":
    """The view's first table: a row for each option of a design, indexed by name, or the flat rows of ``slope``."""
    import pandas as pd

    table = view.tables(view.read(part))[0]
    frame = pd.DataFrame(table.flat())
    frame = frame.astype({key: float for key in frame if frame[key].isna().all()})
    return frame.set_index(table.columns[0].key) if table.indexed else frame


def main_figure(view: QuestionView, part: Json) -> "Figure":
    """The view's first figure, such as a design's weights against the baseline's. Pyplot does not hold it.

    Raises
    ------
    InputError
        If the view has no figure for this answer.
    """
    chart = next(view.charts(view.read(part)), None)
    if chart is None:
        raise InputError(f"The answer to {quote(view.name)} has no figure. Use to_frame() for its table.")
    return chart.figure


def report_files(document: Json, views: Sequence[QuestionView]) -> dict[str, bytes]:
    """report.html, tables as CSV and LaTeX, figures as SVG and PDF, and an index as Stata and R, by file name."""
    from slopeopt.report.render.files import build

    return build(document, views)
