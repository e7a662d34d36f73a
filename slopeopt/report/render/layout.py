"""Which of a question's figures and tables the page shows, which it folds away, and which it leaves to the files."""

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from slopeopt.questions.answers import DesignAnswer
from slopeopt.report.explorer.frontier import Explorer
from slopeopt.report.parts import Part
from slopeopt.report.tables.table import FormattedTable, ReportTable

PAGE_ROWS = 40
_SWEEP_ROWS = 13
_MOST_OPEN_ROWS = 12

# The key figures and the text give these figures' few numbers, and the frontier's explorer and table its weights.
_REPEATING_FIGURES = {"error", "split", "frontier_weights"}
# Checks and background, by what their folds are called.
_FOLDED_FIGURES = {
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


def formatted(table: ReportTable, max_rows: int = PAGE_ROWS) -> FormattedTable:
    return table.formatted(_SWEEP_ROWS if table.sweep else max_rows)


def exhibits(part: Part[object], tables: Sequence[ReportTable], pictures: Sequence[Picture]) -> list[Exhibit]:
    """The evidence in order: the chosen sites, a figure for each point with its table folded below, and the rest."""
    left = {table.name: table for table in tables if not table.only_in_files}
    shown = _opening(part, left, bool(pictures))
    omitted = _omitted_figures(part, {picture.name for picture in pictures}, bool(shown))
    background = []
    for picture in pictures:
        if picture.name in omitted:
            continue
        own = formatted(left.pop(picture.name)) if picture.name in left else None
        if picture.name in _FOLDED_FIGURES:
            background.append(Exhibit(picture, own, f"Figure: {_FOLDED_FIGURES[picture.name]}"))
        else:
            shown += [Exhibit(picture), *([_folded(own)] if own else [])]
    return [*shown, *(_folded(formatted(table)) for table in left.values()), *background]


def _folded(table: FormattedTable) -> Exhibit:
    """Fold a table behind its title, without the sentences or the brackets that explain it."""
    return Exhibit(table=table, fold="Table: " + re.split(r"\. [A-Z]| \(price", table.title)[0])


def _opening(part: Part[object], left: dict[str, ReportTable], has_figures: bool) -> list[Exhibit]:
    """The main table, where it says what no figure does: the sites' attributes or people, beside their weights.

    It is taken from those ``left``, unless only its largest rows or its main columns are shown here.
    """
    table = next(iter(left.values()), None)
    if table is None or (has_figures and table.name != "sites" and not part.settings.similar):
        return []
    weighted = len(table) if table.priority is None else sum(map(bool, table.priority))
    short = table.formatted(min(weighted or len(table), _MOST_OPEN_ROWS), details=False)
    if short == formatted(table):
        return [Exhibit(table=formatted(left.pop(table.name)))]
    left[table.name] = replace(table, title=f"{table.title}, in full")
    return [Exhibit(table=replace(short, name=f"{table.name}_in_short"))]


def _omitted_figures(part: Part[object], drawn: set[str], opens_with_table: bool) -> set[str]:
    """The figures that would repeat another or a table, or that rank sites by what did not choose them."""
    omitted = set(_REPEATING_FIGURES)
    if opens_with_table or "forest" in drawn:
        omitted.add("weights")
    if isinstance(part.answer, DesignAnswer) and (part.answer.goal != "slope" or not part.measure.slope_ranks_sites):
        omitted.add("ranking")
    return omitted
