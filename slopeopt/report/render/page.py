"""The report page, and an answer as a notebook shows it."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from slopeopt._utils.records import Json, from_json
from slopeopt.questions.document import Document
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.report.formats import visible
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part
from slopeopt.report.tables.table import FormattedTable, ReportTable, with_rows
from slopeopt.report.text import error_methods, methods
from slopeopt.report.views.base import Answers, QuestionView, answered

_PAGE_ROWS = 40
_SWEEP_ROWS = 13
_NOTEBOOK_ROWS = 20
_LETTER = "[\u0590-\u08ff\ufb1d-\ufdff\ufe70-\ufefc]"
_RIGHT_TO_LEFT = re.compile(rf"{_LETTER}+(?:[ _\u200c\u200d]+{_LETTER}+)*")


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: bytes

    @property
    def data_uri(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


@dataclass(frozen=True)
class Section:
    question: str
    title: str
    recommendation: list[str]
    context: list[str]
    tables: list[FormattedTable]
    pictures: Sequence[Picture]
    has_gain: bool
    has_error: bool
    scripts: str
    note: str
    proposal: list[str]
    measure: ShownMeasure


def section(
    view: QuestionView,
    part: Part[object],
    tables: list[ReportTable],
    pictures: Sequence[Picture] = (),
    max_rows: int = _PAGE_ROWS,
    scripts: str = "",
) -> Section:
    shown = [table.formatted(_SWEEP_ROWS if table.sweep else max_rows) for table in tables if not table.only_in_files]
    return Section(
        question=view.name,
        title=view.title,
        recommendation=view.recommendation(part),
        context=view.context(part),
        tables=shown,
        pictures=pictures,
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
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=visible(document.title or "Study design report"),
            version=document.version,
            sections=sections,
            warnings=document.warnings,
            inputs=[table.formatted(_PAGE_ROWS) for table in inputs],
            methods=_methods(document, answers),
        )
    )


def fragment(view: QuestionView, part: Part[object]) -> str:
    shown = section(view, part, with_rows(view.tables(part)), max_rows=_NOTEBOOK_ROWS)
    return _templates().get_template("answer.html").render(section=shown, warnings=part.warnings)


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
    return environment
