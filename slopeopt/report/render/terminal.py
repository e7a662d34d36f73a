"""The full summary as plain text.

Nothing is wrapped or cropped to the terminal's width, so a name or a number always stays whole.
"""

import io
from collections.abc import Sequence

from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from slopeopt._utils.records import Json, from_json
from slopeopt.questions.document import Document
from slopeopt.report.formats import visible
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import Part
from slopeopt.report.recorded import recorded_data
from slopeopt.report.tables.table import FormattedTable, with_rows
from slopeopt.report.views.base import QuestionView, answered


def summary(data: Json, views: Sequence[QuestionView]) -> str:
    document = from_json(Document, data)
    blocks = [heading(document.title, "=")] if document.title else []
    blocks += rows_used(document)
    for view, part in answered(data, views):
        blocks += _blocks(view, part)
    return "\n\n".join(blocks + _warnings(document.warnings))


def answer(view: QuestionView, part: Part[object]) -> str:
    return "\n\n".join(_blocks(view, part) + _warnings(part.warnings))


def rows_used(document: Document) -> list[str]:
    """A sentence that counts the rows read, used and dropped, where there are data."""
    if not (rows := document.inputs.rows):
        return []
    counted = ShownMeasure(recorded_data(document.inputs)).counted.capitalize()
    return [f"{counted}: {rows['read']:,} read, {rows['used']:,} used, {rows['dropped']:,} dropped."]


def heading(text: str, rule: str) -> str:
    return f"{visible(text)}\n{rule * min(Text(visible(text)).cell_len, 79)}"


def _blocks(view: QuestionView, part: Part[object]) -> list[str]:
    recommendation = "\n".join([heading(view.title, "-"), *map(visible, view.recommendation(part))])
    context = "\n".join(map(visible, view.context(part)))
    tables = [
        grid(table.formatted(table.terminal_rows, details=False))
        for table in with_rows(view.tables(part))
        if table.terminal_rows and not table.only_in_files
    ]
    return [block for block in (recommendation, context, *tables) if block]


def _warnings(warnings: list[str]) -> list[str]:
    return ["\n".join(f"Warning: {visible(text)}" for text in warnings)] if warnings else []


def grid(table: FormattedTable) -> str:
    """A table in aligned columns, under its title if it has one."""
    cells = Grid(box=None, padding=(0, 0, 0, 2))
    for name, numeric in zip(table.headings, table.numeric, strict=True):
        cells.add_column(Text(name), justify="right" if numeric else "left", no_wrap=True)
    for row in table.rows:
        cells.add_row(*map(Text, row))
    out = io.StringIO()
    Console(
        file=out,
        width=1_000_000,
        height=25,
        color_system=None,
        force_terminal=False,
        force_jupyter=False,
        legacy_windows=False,
        markup=False,
        emoji=False,
        highlight=False,
    ).print(cells)
    lines = [table.title, *out.getvalue().splitlines(), *([f"  {table.omission_note}"] if table.omission_note else [])]
    return "\n".join(line.rstrip() for line in lines if line)
