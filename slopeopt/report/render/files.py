"""Every file of a report."""

from collections.abc import Sequence

from slopeopt._utils.records import Json, from_json
from slopeopt.questions.document import Document
from slopeopt.report.explorer.frontier import frontier_explorer
from slopeopt.report.figures.canvas import figure_files, reproducible_style
from slopeopt.report.render import export, page
from slopeopt.report.render.layout import Picture
from slopeopt.report.render.scripts import index_scripts, pointer_to_scripts
from slopeopt.report.tables.inputs import input_tables
from slopeopt.report.tables.table import ReportTable, with_rows
from slopeopt.report.views.base import QuestionView, answered


def build(data: Json, views: Sequence[QuestionView]) -> dict[str, bytes]:
    document, answers = from_json(Document, data), answered(data, views)
    files: dict[str, bytes] = {}
    sections = []
    for view, part in answers:
        tables, pictures = with_rows(view.tables(part)), []
        files |= _table_files(view.name, tables)
        scripts = index_scripts(part, weights) if (weights := view.index_weights(part)) else {}
        files |= scripts
        with reproducible_style():
            for chart in view.charts(part):
                images = figure_files(chart.figure)
                files |= {f"{view.name}_{chart.name}.{kind}": content for kind, content in images.items()}
                pictures.append(Picture(chart.name, chart.caption, images["svg"], frontier_explorer(part, chart)))
        sections.append(page.section(view, part, tables, pictures, scripts=pointer_to_scripts(part) if scripts else ""))
    inputs = with_rows(input_tables(document.inputs, [part.answer for _, part in answers]))
    html = page.report(document, sections, inputs, answers)
    return {"report.html": html.encode()} | files | _table_files("inputs", inputs)


def _table_files(prefix: str, tables: list[ReportTable]) -> dict[str, bytes]:
    writers = {"csv": export.as_csv, "tex": export.as_latex}
    return {f"{prefix}_{table.name}.{kind}": write(table) for table in tables for kind, write in writers.items()}
