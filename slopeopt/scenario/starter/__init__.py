"""A commented starter scenario, made from a data file's columns."""

import re
from pathlib import Path
from typing import Any

from slopeopt._utils.names import quote
from slopeopt.errors import InputError
from slopeopt.scenario.starter.plan import may_be_arms, rows_plan, summary_outcomes, summary_plan
from slopeopt.scenario.starter.toml import comment, data_table, questions, side_by_side
from slopeopt.tables import read_table


def starter_scenario(path: Path, **reading: Any) -> str:
    """A scenario as TOML, for a file and its ``reading`` keys. A key without plain evidence is left to fill in."""
    table = read_table(path, **reading, as_text=["site"])
    file = str((table.path or path).absolute())
    if re.search("[\ud800-\udfff]", file):
        raise InputError(f"The path {quote(file)} cannot be written in a scenario. Rename the file.")
    reading = {key: value for key, value in reading.items() if value is not None}
    lines = [*comment(f"A starter scenario for {quote(table.name)}. Check each key."), ""]
    names = summary_outcomes(table)
    if names and may_be_arms(table, names):
        lines += side_by_side(file, reading, names)
    else:
        plan = summary_plan(table, names) if names else rows_plan(table)
        lines += [*data_table(plan, file, reading), *questions(plan, {"file": file, **reading})]
    return "\n".join(lines) + "\n"
