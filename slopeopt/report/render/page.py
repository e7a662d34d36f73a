"""The report page, and an answer as a notebook shows it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from slopeopt._utils.records import Json, from_json
from slopeopt.questions.document import Document
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.explorer.script import SCRIPT, SCRIPT_HASH
from slopeopt.report.formats import visible
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part
from slopeopt.report.render.layout import MOST_OPEN_ROWS, Exhibit, Picture, exhibits, formatted
from slopeopt.report.render.table_width import has_long_word, width_class
from slopeopt.report.tables.key_figures import key_figures
from slopeopt.report.tables.table import FormattedTable, ReportTable, with_rows
from slopeopt.report.text import error_methods, methods
from slopeopt.report.text.short import WHAT_SLOPE_IS
from slopeopt.report.views.base import Answers, QuestionView, answered

_NOTEBOOK_ROWS = 20
_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_RIGHT_TO_LEFT = re.compile(rf"{_LETTER}+(?:[ _\u200c\u200d]+{_LETTER}+)*")


@dataclass(frozen=True)
class Section:
    """One question on the page. ``whole`` is every sentence of the answer, or none where the short one has them all."""

    question: str
    title: str
    recommendation: list[str]
    key_figures: FormattedTable | None
    caveats: list[str]
    basis: list[str]
    whole: list[str]
    exhibits: list[Exhibit]
    has_gain: bool
    has_error: bool
    scripts: str
    note: str
    proposal: list[str]
    measure: ShownMeasure


def section(
    view: QuestionView, part: Part[object], tables: list[ReportTable], pictures: Sequence[Picture], scripts: str
) -> Section:
    recommendation, caveats, figures = view.short_recommendation(part), view.caveats(part), key_figures(part)
    basis = [sentence for sentence in view.basis(part) if sentence != WHAT_SLOPE_IS]  # The note says it in full.
    whole = [*view.recommendation(part), *view.context(part)]
    return Section(
        question=view.name,
        title=view.title,
        recommendation=recommendation,
        key_figures=figures.formatted(figures.terminal_rows if figures.indexed else MOST_OPEN_ROWS)
        if len(figures)
        else None,
        caveats=caveats,
        basis=basis,
        whole=[] if set(whole) <= {*recommendation, *caveats, *basis} else whole,
        exhibits=exhibits(part, tables, pictures),
        has_gain=view.has_gain and view.has_slope(part),
        has_error=view.has_error(part),
        scripts=scripts,
        note=view.explanation(part),
        proposal=view.proposal(part),
        measure=part.measure,
    )


def methods_paragraphs(document: Json, views: Sequence[QuestionView]) -> list[str]:
    """The paragraphs of the methods section, for a whole JSON result."""
    return _methods(from_json(Document, document), answered(document, views))


def _methods(document: Document, answers: Answers) -> list[str]:
    """A paragraph each on the method and the data, the expected error, each question, and uncertainty."""
    resampled = [part.answer for _, part in answers if not isinstance(part.answer, NewStudyAnswer)]
    paragraphs = [
        methods.opening(document, any(view.has_slope(part) for view, part in answers)),
        error_methods.model([part for view, part in answers if view.has_error(part)]),
        *(view.methods(part) for view, part in answers),
        methods.uncertainty(document.inputs, resampled) if resampled else [],
    ]
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def report(document: Document, sections: list[Section], inputs: list[ReportTable], answers: Answers) -> str:
    explores = any(each.picture and each.picture.explorer for own in sections for each in own.exhibits)
    bases = [own.basis for own in sections]
    shared = [line for line in bases[0] if all(line in other for other in bases)] if bases[1:] else []
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=visible(document.title or "Study design report"),
            version=document.version,
            sections=sections,
            shared=shared,
            warnings=document.warnings,
            inputs=list(map(formatted, inputs)),
            script=SCRIPT if explores else None,
            script_hash=SCRIPT_HASH,
            methods=_methods(document, answers),
        )
    )


def fragment(view: QuestionView, part: Part[object]) -> str:
    tables = [formatted(table, _NOTEBOOK_ROWS) for table in with_rows(view.tables(part)) if not table.only_in_files]
    return _templates().get_template("answer.html").render(view=view, part=part, tables=tables)


def _prose(text: str) -> Markup:
    """Escaped text. A right-to-left name is isolated, or it would swap places with the number after it."""
    return Markup(_RIGHT_TO_LEFT.sub(r"<bdi>\g<0></bdi>", str(escape(visible(text)))))


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("slopeopt.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = _prose
    environment.filters["width_class"] = width_class
    environment.tests["long_word"] = has_long_word
    return environment
