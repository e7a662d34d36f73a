"""The tables of a new study."""

from collections.abc import Sequence

from slopeopt._utils.names import name_key
from slopeopt.questions.new_study.answer import NewStudyAnswer, StudySite
from slopeopt.report.tables.table import Cell, ReportColumn, ReportTable, Style, if_any

_REPLACEMENTS = ("Replacement", "Second", "Third")
_TERMINAL_ATTRIBUTES = 3
_PAGE_ATTRIBUTES = 8


def sites(answer: NewStudyAnswer) -> ReportTable:
    """The table for the field team: a row for each new or reused site."""
    rows = answer.sites
    in_arms = rows if answer.assumptions.icc is None else []  # A site that is randomised whole has one arm.
    reused = [row.reused for row in rows]
    columns = [
        ReportColumn("site", "Site", [row.site for row in rows], "text"),
        ReportColumn("reused", "Finished" if answer.people else None, reused if any(reused) else [], "flag"),
        ReportColumn("people", "People", if_any([row.people for row in rows]), "count"),
        ReportColumn("treated", "Treated", if_any([row.treated for row in in_arms]), "count"),
        ReportColumn("controls", "Controls", if_any([row.controls for row in in_arms]), "count"),
        ReportColumn("cost", "Cost", if_any([row.cost for row in rows]), "amount"),
        ReportColumn("weight", "Weight", [row.weight for row in rows], "weight"),
        ReportColumn("estimate", "Estimate", if_any([row.estimate for row in rows])),
    ]
    replacements = _replacement_columns([answer.replacements.get(row.site, []) for row in rows])
    attributes = _attribute_columns(rows, answer.assumptions.similar, [*columns, *replacements])
    title = "The sites, and their weights in the analysis"
    priority = [row.weight + (not row.reused) for row in rows]  # New sites come before finished ones.
    return ReportTable("sites", title, [*columns, *attributes, *replacements], priority, terminal_rows=12, indexed=True)


def _replacement_columns(choices: Sequence[list[str]]) -> list[ReportColumn]:
    return [
        ReportColumn(
            f"replacement_{rank + 1}",
            heading,
            if_any([names[rank] if rank < len(names) else None for names in choices]),
            "text",
            is_detail=rank > 0,
        )
        for rank, heading in enumerate(_REPLACEMENTS)
    ]


def _attribute_columns(rows: Sequence[StudySite], similar: list[str], own: list[ReportColumn]) -> list[ReportColumn]:
    """A column for each attribute, those of `similar` first. One named like a column of ``own`` gains "listed_"."""
    leading = set(map(name_key, similar))
    names = list(dict.fromkeys(name for row in rows for name in row.attributes))
    names.sort(key=lambda name: name_key(name) not in leading)
    ours = {name_key(text) for column in own for text in (column.key, column.heading or column.key)}
    taken = ours | set(map(name_key, names))
    columns = []
    for position, name in enumerate(names):
        key = name
        if name_key(name) in ours:
            while name_key(key) in taken:
                key = f"listed_{key}"
            taken.add(name_key(key))
        values = [_whole(row.attributes.get(name)) for row in rows]
        style: Style = "text" if any(isinstance(value, str) for value in values) else "exact"
        is_detail = position >= _TERMINAL_ATTRIBUTES or name_key(name) not in leading
        columns.append(
            ReportColumn(key, key if position < _PAGE_ATTRIBUTES else None, values, style, is_detail=is_detail)
        )
    return columns


def _whole(value: float | str | None) -> Cell:
    """A whole number as an integer, so that a CSV file gives a code or a count as the list did."""
    return int(value) if isinstance(value, float) and value.is_integer() else value
