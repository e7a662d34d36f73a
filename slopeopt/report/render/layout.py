"""Which of a question's figures and tables the page shows, which it folds away, and which it leaves to the files."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from slopeopt.questions.answers import DesignAnswer
from slopeopt.report.explorer.frontier import Explorer
from slopeopt.report.parts import Part, pairs
from slopeopt.report.tables.table import FormattedTable, ReportTable

_PAGE_ROWS = 40
_SWEEP_ROWS = 13
MOST_OPEN_ROWS = 12
_FIELD_COLUMNS = ("treated", "controls", "replacement_1")  # Of a new study, needed once its sites are settled.

# A sentence gives the two numbers of the split, and the frontier's slider gives its weights.
_REPEATING_FIGURES = {"split", "frontier_weights"}
# Checks and background, by what their folds are called.
_FOLDED_FIGURES = {
    "error": "Where the expected error comes from",
    "triangle": "SLOPE over all weights",
    "spread": "The outcome's spread in each stratum",
    "map": "Each source to each target",
    "calibration": "A check of the tangent",
    "qq": "A check of normal errors",
}


@dataclass(frozen=True)
class Picture:
    name: str
    caption: str
    svg: bytes
    explorer: Explorer | None = None

    @property
    def data_uri(self) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(self.svg).decode()


@dataclass(frozen=True)
class Exhibit:
    """A figure, a table, or both. With a ``fold``, they are hidden behind that line until the reader opens it."""

    picture: Picture | None = None
    table: FormattedTable | None = None
    fold: str = ""


def formatted(table: ReportTable, max_rows: int = _PAGE_ROWS) -> FormattedTable:
    return table.formatted(_SWEEP_ROWS if table.sweep else max_rows)


def exhibits(part: Part[object], tables: Sequence[ReportTable], pictures: Sequence[Picture]) -> list[Exhibit]:
    """The evidence in order: the chosen sites, a figure for each point with its table folded below, and the rest."""
    on_page = [table for table in tables if not table.only_in_files]
    shown = _site_list(on_page.pop(0)) if on_page and _lists_sites(on_page[0]) else []
    omitted = _omitted_figures(part, {picture.name for picture in pictures}, bool(shown))
    unplaced, background = {table.name: formatted(table) for table in on_page}, []
    for picture in (picture for picture in pictures if picture.name not in omitted):
        own = unplaced.pop(picture.name, None)
        if picture.name in _FOLDED_FIGURES:
            background.append(Exhibit(picture, own, f"Figure: {_FOLDED_FIGURES[picture.name]}"))
        else:
            shown += [Exhibit(picture), *([_folded(own)] if own else [])]
    return [*shown, *map(_folded, unplaced.values()), *background]


def _folded(table: FormattedTable, ending: str = "") -> Exhibit:
    """Fold a table behind its title, without the sentences or the brackets that explain it."""
    return Exhibit(table=table, fold="Table: " + re.split(r"\. [A-Z]| \(price", table.title)[0] + ending)


def _lists_sites(table: ReportTable) -> bool:
    """Whether a table says what no figure does: the sites' attributes or people, beside their weights."""
    return table.name == "sites" or any(column.is_annotation for column in table.columns)


def _site_list(table: ReportTable) -> list[Exhibit]:
    """The main columns of the sites with most weight, and folded below them the table, if it has more."""
    columns = [c for c in table.columns if c.is_annotation or not (c.is_detail or c.key in _FIELD_COLUMNS)]
    short = replace(table, columns=columns).formatted(min(sum(map(bool, table.priority or ())), MOST_OPEN_ROWS))
    if short == (whole := formatted(table)):
        return [Exhibit(table=whole)]
    return [Exhibit(table=replace(short, name=f"{table.name}_in_short")), _folded(whole, ", in more detail")]


def _omitted_figures(part: Part[object], drawn: set[str], opens_with_table: bool) -> set[str]:
    """The figures that would repeat another or a table, or that rank sites by what did not choose them."""
    omitted = set(_REPEATING_FIGURES)
    if opens_with_table or "forest" in drawn:
        omitted.add("weights")
    if isinstance(part.answer, DesignAnswer):
        if len(pairs(part.answer)) < 2:  # Otherwise its caption is needed, to say which pair each error is from.
            omitted.add("error")  # The table of designs compared has its parts.
        if part.answer.goal != "slope" or not part.measure.slope_ranks_sites:
            omitted.add("ranking")
    return omitted
