"""A commented starter scenario, guessed from a data file's columns."""

import re
from pathlib import Path

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.scenario.starter.guess import rows_plan, summary_plan
from slopeopt.scenario.starter.toml import comment, data_table, hints, questions
from slopeopt.tables import read_table


def starter_scenario(
    path: Path,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
) -> str:
    """The TOML text of a scenario that runs on this file, with comments on what was guessed."""
    table = read_table(path, sheet=sheet, encoding=encoding, separator=separator, decimal=decimal, as_text=["site"])
    file = str((table.path or path).absolute())
    if re.search("[\ud800-\udfff]", file):
        raise InputError(f"The path {quote(file)} cannot be written in a scenario. Rename the file.")
    reading = {"sheet": sheet, "encoding": encoding, "separator": separator, "decimal": decimal}
    reading = {key: value for key, value in reading.items() if value is not None}
    plan = summary_plan(table) or rows_plan(table)
    lines = [
        *comment(
            f"A starter scenario for {quote(table.name)}. The roles of the columns, the sources and the "
            "target are guesses from names and values: check each one."
        ),
        "",
        *data_table(plan, file, reading),
        *hints(plan),
        *questions(plan, {"file": file, **reading}),
    ]
    return "\n".join(lines) + "\n"
