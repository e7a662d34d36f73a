"""Every file of a report."""

from slopeopt.report.figures.canvas import reproducible, saved
from slopeopt.report.figures.catalogue import charts_of
from slopeopt.report.parts import Json, answers
from slopeopt.report.render import export, page
from slopeopt.report.tables.catalogue import input_tables, tables_of
from slopeopt.report.tables.table import Table


def build(document: Json) -> dict[str, bytes]:
    files: dict[str, bytes] = {}
    sections, inputs = [], input_tables(document)
    for question, part in answers(document).items():
        tables, pictures = tables_of(question, part), []
        files |= _table_files(question, tables)
        with reproducible():
            for chart in charts_of(question, part):
                images = saved(chart.figure)
                files |= {f"{question}_{chart.name}.{kind}": content for kind, content in images.items()}
                pictures.append(page.Picture(chart.name, chart.caption, images["svg"]))
        sections.append(page.section(question, part, tables, pictures))
    return {"report.html": page.whole(document, sections, inputs).encode()} | files | _table_files("inputs", inputs)


def _table_files(prefix: str, tables: list[Table]) -> dict[str, bytes]:
    writers = {"csv": export.as_csv, "tex": export.as_latex}
    return {f"{prefix}_{table.name}.{kind}": write(table) for table in tables for kind, write in writers.items()}
