"""The tables of the joint design."""

from dataclasses import replace

from slopeopt.report.parts import Json, level, shown_options
from slopeopt.report.tables.table import Column, Field, Table, columns_of


def weights(part: Json) -> Table:
    records = []
    for lever in ("index", "recruitment"):
        uncertainty = {"se": part.get(f"{lever}_se"), "interval": part.get(f"{lever}_intervals")}
        for name, weight in part[lever].items():
            record = {"option": name, "lever": lever, "weight": weight, "baseline": part["baseline"][lever][name]}
            records.append(record | {key: values[name] for key, values in uncertainty.items() if values})
    columns = columns_of(
        records,
        Field("option", "Option", "text"),
        Field("lever", "Lever", "text"),
        Field("weight", "Weight", "weight"),
        Field("interval", f"{level(part)} interval", "weight", "weight"),
        Field("se"),
        Field("baseline", "Baseline", "weight"),
    )
    columns[0] = replace(columns[0], shown=shown_options(part))
    return Table(
        "weights",
        "The design against the baseline",
        columns,
        [record["weight"] for record in records],
        terminal_rows=20,
        indexed=True,
    )


def candidates(part: Json) -> Table:
    best = part.get("best_probability") or {}
    columns = [Column("site", "Site", list(best), "text")]
    columns.append(Column("best_probability", "Best in draws", list(best.values()), "percent"))
    return Table("candidates", "How often each site is chosen", columns, columns[1].values, terminal_rows=5)


def levers(part: Json) -> Table:
    records = [*part["levers"], {"lever": "all three", "slope": part["slope"], "gain": part["gain"]}]
    fields = Field("lever", "Lever", "text"), Field("slope", "SLOPE"), Field("gain", "Fitted gain", "percent")
    return Table(
        "levers", "Each lever alone, with the others at the baseline", columns_of(records, *fields), terminal_rows=4
    )
