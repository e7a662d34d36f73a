"""The tables that designs share."""

from slopeopt.report.formats import capital, joined
from slopeopt.report.parts import (
    Json,
    design_name,
    evidence,
    has_own_objective,
    has_scalar_estimate,
    keeps_baseline,
    largest,
    level,
    objective_name,
    outcome_units,
    planned_sites,
    shown_options,
)
from slopeopt.report.tables.error import error_columns
from slopeopt.report.tables.table import Column, Field, Table, columns_of

_MOST_SELECTED_NAMED = 8
_MOST_WEIGHTS_SHOWN = 5
_MOST_WEIGHT_COLUMNS = 1000


def weights(part: Json, option_kind: str, heading: str = "Weight") -> Table:
    """A row for each option. A column that the answer has no field for is left out."""
    names, baseline = list(part["weights"]), part["baseline"]["weights"]
    columns = [Column(option_kind, capital(option_kind), names, "text", shown=shown_options(part))]

    def add(key: str, heading: str | None, by_name: Json | None, style: str = "weight", interval: bool = False) -> None:
        if by_name is not None:
            columns.append(Column(key, heading, [by_name.get(name) for name in names], style, interval))

    shares = evidence(part, "shares") or {}
    add("weight", heading, part["weights"])
    add("count", "People", part.get("counts"), "count")
    add("weight", f"{level(part)} interval", part.get("weight_intervals"), interval=True)
    add("se", None, part.get("weight_se"))
    add("baseline", "Baseline", baseline)
    add("reference", None if shares.get("reference") == baseline else "Reference", shares.get("reference"))
    add("source", "Source", shares.get("source"))
    add("anderson", "Anderson", (part.get("anderson") or {}).get("weights"))
    add("chosen_probability", "Chosen in draws", part.get("chosen_probability"), "percent")
    if planned := set(planned_sites(part)):
        add("planned", "Planned", {name: name in planned for name in names}, "flag")
    title = "The design against the baseline"
    hidden = bool(part.get("chosen_rows"))
    return Table("weights", title, columns, columns[1].values, terminal_rows=20, indexed=True, only_in_files=hidden)


def slope_fields(part: Json) -> list[Field]:
    return [Field("slope", "SLOPE"), Field("se"), Field("interval", f"{level(part)} interval", rename="slope")]


def _slope_field(records: list[Json]) -> Field:
    """Pools of planned sites have an error and no SLOPE."""
    planned = all(record["slope"] is None for record in records) and any(record.get("error") for record in records)
    return Field("slope", None if planned else "SLOPE")


def _solver_fields(part: Json, records: list[Json]) -> list[Field]:
    """The objective where no other column has it, and the status where some solve is not proved."""
    heading = capital(objective_name(part).replace("root-mean-square expected", "RMS"))
    unproved = any(record["status"] != "optimal" for record in records)
    return [
        Field("objective", heading if has_own_objective(part) else None),
        Field("status", "Status" if unproved else None, "text"),
        Field("gap", "Gap" if any(record["status"] == "feasible" for record in records) else None, "percent"),
    ]


def comparison(part: Json) -> Table:
    baseline = part["baseline"] | {"design": "baseline"}
    records = [part | {"design": design_name(part) if keeps_baseline(part) else "recommended"}, baseline]
    if part.get("anderson"):
        baseline |= {"effect": part.get("baseline_effect"), "correlation": 1.0}
        records.append(part["anderson"] | {"design": "Anderson"})
    if held := part.get("held_out"):
        records[0]["held_out_slope"], baseline["held_out_slope"] = held["slope"], held["baseline_slope"]
    fields = [Field("design", "Design", "text"), *slope_fields(part), Field("held_out_slope", "Held-out SLOPE")]
    title = "Designs compared"
    if has_scalar_estimate(part):
        fields.append(Field("estimate", "Estimate"))
        title += f". The estimate is {part['estimate_of']}"
    if part.get("effect") is not None:
        fields.append(Field("effect", "Effect"))
    columns = columns_of(records, *fields, Field("correlation", "Correlation"))
    if part.get("error"):
        columns += error_columns(part, records, in_full=True)
        title += f". Errors are in {outcome_units(part)}"
    return Table("comparison", title, columns, follows_chart="weights", indexed=True)


def constraints(part: Json) -> Table:
    records = part["constraints"]
    one_sided = any(record["price"] is None and record.get("loosening_price") is not None for record in records)
    priced = any(record["price"] is not None for record in records)
    columns = columns_of(
        records,
        Field("text", "Constraint", "text", "constraint"),
        Field("value", "Value", "exact"),
        Field("binding", "Binds", "flag"),
        Field("price", "Price" if priced else None),
        Field("loosening_price", "Price to loosen" if one_sided else None),
    )
    unit = f" (price: change in the {objective_name(part)} per unit of the bound)" if priced or one_sided else ""
    return Table("constraints", f"Constraints{unit}", columns, terminal_rows=12, follows_chart="weights")


def _weight_columns(part: Json, records: list[Json], shown: bool) -> list[Column]:
    names = part.get("weights", ())
    if not records or len(names) > _MOST_WEIGHT_COLUMNS:
        return []
    headings = {name: name for name in names} | shown_options(part) if shown else {}
    return [
        Column(f"weight_{name}", headings.get(name), [(r["weights"] or {}).get(name) for r in records], "weight")
        for name in names
    ]


def alternatives(part: Json) -> Table:
    records, shown = [], shown_options(part)
    for other in part.get("alternatives") or ():
        chosen = [shown.get(name, name) for name in largest(other["weights"], len(other["weights"]))]
        records.append(other | {"selection": joined(chosen[:_MOST_SELECTED_NAMED], len(chosen))})
    columns = columns_of(records, _slope_field(records)) + error_columns(part, records)
    columns += columns_of(records, *_solver_fields(part, records), Field("selection", "Selection", "text"))
    columns += _weight_columns(part, records, shown=False)
    return Table("alternatives", "Next-best selections", columns, terminal_rows=5)


def frontier(part: Json) -> Table:
    points = part.get("frontier") or []
    fields = (
        Field("bound", "Bound", "exact"),
        _slope_field(points),
        *slope_fields(part)[1:],
        *_solver_fields(part, points),
        Field("draws_used", style="count"),
    )
    along = _weight_columns(part, points, shown=len(part.get("weights", ())) <= _MOST_WEIGHTS_SHOWN)
    return Table(
        "frontier",
        f"Frontier of {part.get('frontier_text')}",
        columns_of(points, *fields) + error_columns(part, points) + along,
        sweep=True,
        terminal_rows=6,
    )
