"""A commented starter scenario, made from a data file's columns."""

import re
from pathlib import Path
from typing import Any

from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.questions.new_study.list_reading import read_site_list
from slopeopt.scenario.starter.new_study import new_study_table
from slopeopt.scenario.starter.plan import may_be_arms, rows_plan, summary_outcomes, summary_plan
from slopeopt.scenario.starter.published import published_scenario
from slopeopt.scenario.starter.published_headers import Layout, read_layout
from slopeopt.scenario.starter.toml import comment, data_table, questions, side_by_side
from slopeopt.tables import Table, read_table


def starter_scenario(path: Path, **reading: Any) -> str:
    """A scenario as TOML, for a file and its ``reading`` keys. A key without plain evidence is left to fill in."""
    table = read_table(path, **reading, as_text=["site"])
    file = _written_path(table.path or path)
    reading = {key: value for key, value in reading.items() if value is not None}
    lines = [*comment(f"A starter scenario for {quote(table.name)}. Check each key."), ""]
    names, layout = summary_outcomes(table), read_layout(table)
    if _is_published(table, layout, names):
        lines += published_scenario(table, layout, file, reading)
    elif names and may_be_arms(table, names):
        lines += side_by_side(file, reading, names)
    else:
        plan = summary_plan(table, names) if names else rows_plan(table)
        lines += [*data_table(plan, file, reading), *questions(plan, {"file": file, **reading})]
    return "\n".join(lines) + "\n"


def _is_published(table: Table, layout: Layout, outcomes: list[str] | None) -> bool:
    """Whether a table has effects or arms, and is not a plain summary of the means and SDs of ``outcomes``."""
    if outcomes and not may_be_arms(table, outcomes):
        return len(layout.arms) > 1 and outcomes == [""]
    return bool(layout.effects or layout.arms)


def new_study_scenario(path: Path, **reading: Any) -> str:
    """A scenario as TOML that plans a study among the sites of a list. The costs are left to fill in."""
    reading = {key: value for key, value in reading.items() if value is not None}
    listed = read_site_list({"file": path, **reading}, None, WarningLog())
    file = _written_path(listed.table.path or path)
    lines = comment(f"A starter scenario for the {len(listed):,} sites in {quote(listed.table.name)}. Check each key.")
    return "\n".join([*lines, "", *new_study_table(listed, {"file": file, **reading} if reading else file)]) + "\n"


def _written_path(path: Path) -> str:
    file = str(path.absolute())
    if re.search("[\ud800-\udfff]", file):
        raise InputError(f"The path {quote(file)} cannot be written in a scenario. Rename the file.")
    return file
