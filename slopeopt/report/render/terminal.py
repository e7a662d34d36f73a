"""The summary as plain text.

Nothing is wrapped or cropped to the terminal's width, so a name or a number always stays whole.
"""

import io

from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from slopeopt.report.formats import visible
from slopeopt.report.parts import TITLES, Json, answers
from slopeopt.report.tables.catalogue import tables_of
from slopeopt.report.tables.table import View
from slopeopt.report.text.design_advice import context, recommendation

# The most rows of each table. The sentences cover the tables that are not here.
_ROWS = {
    "rows": 40,
    "weights": 20,
    "constraints": 12,
    "ranking": 10,
    "pairs": 10,
    "tipping": 12,
    "curve": 12,
    "levers": 4,
    "candidates": 5,
    "alternatives": 5,
    "frontier": 6,
}


def summary(document: Json) -> str:
    blocks = [_heading(document["title"], "=")] if document.get("title") else []
    if rows := document["inputs"]["rows"]:
        blocks.append(f"Rows: {rows['read']:,} read, {rows['used']:,} used, {rows['dropped']:,} dropped.")
    for question, part in answers(document).items():
        blocks += _blocks(question, part)
    return "\n\n".join(blocks + _warnings(document["warnings"]))


def answer(question: str, part: Json) -> str:
    return "\n\n".join(_blocks(question, part) + _warnings(part["warnings"]))


def _heading(text: str, rule: str) -> str:
    return f"{visible(text)}\n{rule * min(Text(visible(text)).cell_len, 79)}"


def _blocks(question: str, part: Json) -> list[str]:
    lead, more = ("\n".join(map(visible, say(question, part))) for say in (recommendation, context))
    tables = [_grid(table.view(_ROWS[table.name])) for table in tables_of(question, part) if table.name in _ROWS]
    return [block for block in (f"{_heading(TITLES[question], '-')}\n{lead}", more, *tables) if block]


def _warnings(warnings: list[str]) -> list[str]:
    return ["\n".join(f"Warning: {visible(text)}" for text in warnings)] if warnings else []


def _grid(view: View) -> str:
    grid = Grid(box=None, padding=(0, 0, 0, 2))
    for heading, numeric in zip(view.headings, view.numeric, strict=True):
        grid.add_column(Text(heading), justify="right" if numeric else "left", no_wrap=True)
    for row in view.rows:
        grid.add_row(*map(Text, row))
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
    ).print(grid)
    lines = [view.title, *out.getvalue().splitlines(), *([f"  {view.cut}"] if view.cut else [])]
    return "\n".join(line.rstrip() for line in lines)
