"""The tables of who is recruited from a frame."""

from slopeopt.report.parts import Json
from slopeopt.report.tables.table import Column, Field, Table, columns_of

_MOST_SHOWN = 6  # Columns of the frame on the page. The CSV has them all.


def profile(part: Json) -> Table:
    records = [entry | {"level": entry["level"] or "(mean)"} for entry in part.get("profile") or ()]
    fields = Field("covariate", "Covariate", "text"), Field("level", "Level", "text")
    columns = columns_of(records, *fields, Field("reference", "Reference"), Field("design", "Recruits"))
    title = "Who is recruited: each covariate's mean, or its shares"
    return Table("profile", title, columns, terminal_rows=20, follows_chart="weights")


def chosen_rows(part: Json, weights: Json) -> Table:
    if not (chosen := part.get("chosen_rows")):
        return Table("chosen_rows", "", [])
    rows, counts = chosen["rows"], part.get("counts")
    columns = [
        Column("row", "Row", rows, "text"),
        Column("weight", None if counts else "Share", [weights[row] for row in rows], "weight"),
        *([Column("count", "People", [counts[row] for row in rows], "count")] if counts else []),
    ]
    covariates = [name for name in chosen["columns"] if name in part["inputs"]["settings"]["data"]["covariates"]]
    shown = list(dict.fromkeys([*list(chosen["columns"])[:1], *covariates, *chosen["columns"]]))[:_MOST_SHOWN]
    for name, cells in chosen["columns"].items():
        key = name
        while key in {column.key for column in columns}:
            key += " (frame)"
        columns.append(Column(key, name if name in shown else None, cells, "cell"))
    used = sum(map(bool, weights.values()))
    title = "The chosen rows" if len(rows) == used else f"The {len(rows):,} heaviest of the {used:,} chosen rows"
    if len(shown) < chosen["all_columns"]:
        title += f", with {len(shown)} of the frame's {chosen['all_columns']:,} columns. The CSV file has "
        title += "all" if len(chosen["columns"]) == chosen["all_columns"] else f"{len(chosen['columns']):,}"
    priority = None if counts else columns[1].values
    return Table("chosen_rows", title, columns, priority, terminal_rows=10, follows_chart="weights")
