"""The answer as plain text that can be read in a minute. Prose is wrapped, and tables are not."""

from collections.abc import Sequence
from dataclasses import replace

from slopeopt._utils.records import Json, from_json
from slopeopt._utils.wrapping import wrapped
from slopeopt.questions.document import Document
from slopeopt.report.formats import joined, visible
from slopeopt.report.parts import Part
from slopeopt.report.render.terminal import grid, heading, rows_used
from slopeopt.report.tables.table import ReportTable, with_rows
from slopeopt.report.views.base import QuestionView, answered


def summary(data: Json, views: Sequence[QuestionView]) -> str:
    """Every answer of a JSON result, without the warnings. What several answers share is said once, at the top."""
    document, answers = from_json(Document, data), answered(data, views)
    kept = [view.title.lower() for view, part in answers if view.keeps_baseline(part)]
    bases = [view.basis(part) for view, part in answers]
    shared = [line for line in bases[0] if all(line in other for other in bases)] if bases[1:] else []
    blocks = [
        heading(document.title, "=") if document.title else "",
        _paragraph([f"Keep the baseline for the {joined(kept)}."] if kept[1:] else []),
        _listed([*rows_used(document), *shared]),
        *(answer(view, part, follows_verdict=len(kept) > 1, said=shared) for view, part in answers),
    ]
    return "\n\n".join(filter(None, blocks))


def answer(view: QuestionView, part: Part[object], follows_verdict: bool = False, said: Sequence[str] = ()) -> str:
    """One answer, without its warnings or the sentences already ``said``."""
    headline, *reasons = view.short_recommendation(part, follows_verdict)
    blocks = [
        f"{heading(view.title, '-')}\n{_paragraph([headline])}",
        _paragraph(reasons),
        *map(_table, with_rows(view.short_tables(part))),
        _listed([line for line in (*view.caveats(part), *view.basis(part)) if line not in said]),
    ]
    return "\n\n".join(filter(None, blocks))


def _paragraph(sentences: Sequence[str]) -> str:
    return wrapped(visible(" ".join(sentences)))


def _listed(sentences: Sequence[str]) -> str:
    return "\n".join(wrapped(visible(sentence), indent="  ") for sentence in sentences)


def _table(table: ReportTable) -> str:
    shown = table.formatted(table.terminal_rows, details=False)
    return grid(replace(shown, title=wrapped(shown.title)))
