"""The report page, and an answer as a notebook shows it."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from slopeopt.report.formats import visible
from slopeopt.report.parts import TITLES, Json
from slopeopt.report.tables.catalogue import tables_of
from slopeopt.report.tables.table import Table, View
from slopeopt.report.text.design_advice import context, recommendation
from slopeopt.report.text.methods import methods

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
    def address(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


@dataclass(frozen=True)
class Section:
    question: str
    title: str
    recommendation: list[str]
    context: list[str]
    tables: list[View]
    pictures: Sequence[Picture]


def section(
    question: str, part: Json, tables: list[Table], pictures: Sequence[Picture] = (), most: int = _PAGE_ROWS
) -> Section:
    views = [table.view(_SWEEP_ROWS if table.sweep else most) for table in tables]
    return Section(question, TITLES[question], recommendation(question, part), context(question, part), views, pictures)


def whole(document: Json, sections: list[Section], inputs: list[Table]) -> str:
    return (
        _templates()
        .get_template("report.html")
        .render(
            title=visible(document.get("title") or "Study design report"),
            version=document["version"],
            sections=sections,
            warnings=document["warnings"],
            inputs=[table.view(_PAGE_ROWS) for table in inputs],
            methods=methods(document),
        )
    )


def fragment(question: str, part: Json) -> str:
    shown = section(question, part, tables_of(question, part), most=_NOTEBOOK_ROWS)
    return _templates().get_template("answer.html").render(section=shown, warnings=part["warnings"])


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
