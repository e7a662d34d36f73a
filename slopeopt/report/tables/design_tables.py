"""The tables of the designs."""

from typing import Any

from slopeopt.report.formats import capital, joined
from slopeopt.report.parts import Json, evidence, largest, level, objective_name, option_kind
from slopeopt.report.tables.table import Column, Field, Table, columns_of

_MOST_WEIGHTS_SHOWN = 5
_MOST_WEIGHT_COLUMNS = 1000


def weights(question: str, part: Json) -> Table:
    names, kind = list(part["weights"]), option_kind(question, part)
    shares = evidence(part, "shares") or {}
    reference = shares.get("reference")
    found: list[tuple[str, str | None, dict[str, Any] | None, str]] = [
        ("weight", "Share" if question == "recruitment" else "Weight", part["weights"], "weight"),
        ("count", "People", part.get("counts"), "count"),
        ("interval", f"{level(part)} interval", part.get("weight_intervals"), "weight"),
        ("se", None, part.get("weight_se"), "weight"),
        ("baseline", "Baseline", part["baseline"]["weights"], "weight"),
        ("reference", None if reference == part["baseline"]["weights"] else "Reference", reference, "weight"),
        ("source", "Source", shares.get("source"), "weight"),
        ("anderson", "Anderson", (part.get("anderson") or {}).get("weights"), "weight"),
        ("chosen_probability", "Chosen in draws", part.get("chosen_probability"), "percent"),
    ]
    columns = [Column(kind, capital(kind), names, "text")]
    for key, heading, values, style in found:
        if values is not None:
            paired = key == "interval"
            columns.append(Column("weight" if paired else key, heading, [values.get(n) for n in names], style, paired))
    return Table("weights", "The design against the baseline", columns, columns[1].values)


def joint_weights(part: Json) -> Table:
    records = []
    for lever in ("index", "recruitment"):
        spreads = {"se": part.get(f"{lever}_se"), "interval": part.get(f"{lever}_intervals")}
        for name, weight in part[lever].items():
            record = {"option": name, "lever": lever, "weight": weight, "baseline": part["baseline"][lever][name]}
            records.append(record | {key: values[name] for key, values in spreads.items() if values})
    columns = columns_of(
        records,
        Field("option", "Option", "text"),
        Field("lever", "Lever", "text"),
        Field("weight", "Weight", "weight"),
        Field("interval", f"{level(part)} interval", "weight", "weight"),
        Field("se"),
        Field("baseline", "Baseline", "weight"),
    )
    return Table("weights", "The design against the baseline", columns, [record["weight"] for record in records])


def others(part: Json) -> list[Table]:
    makers = (_comparison, _constraints, _ranking, _candidates, _pairs, _levers, _alternatives, _frontier)
    return [make(part) for make in makers]


def _slope(part: Json) -> list[Field]:
    return [Field("slope", "SLOPE"), Field("se"), Field("interval", f"{level(part)} interval", rename="slope")]


def _solved(part: Json, records: list[Json]) -> list[Field]:
    """The objective where it is not the SLOPE, and the status where some solve is not proved."""
    name = objective_name(part)
    unproved = any(record["status"] != "optimal" for record in records)
    return [
        Field("objective", None if name == "SLOPE" else capital(name)),
        Field("status", "Status" if unproved else None, "text"),
        Field("gap", "Gap" if any(record["status"] == "feasible" for record in records) else None, "percent"),
    ]


def _comparison(part: Json) -> Table:
    baseline = part["baseline"] | {"design": "baseline"}
    records = [part | {"design": "recommended"}, baseline]
    if part.get("anderson"):
        baseline |= {"effect": part.get("baseline_effect"), "correlation": 1.0}
        records.append(part["anderson"] | {"design": "Anderson"})
    if held := part.get("held_out"):
        records[0]["held_out_slope"], baseline["held_out_slope"] = held["slope"], held["baseline_slope"]
    fields = [Field("design", "Design", "text"), *_slope(part), Field("held_out_slope", "Held-out SLOPE")]
    fields += [Field("estimate", "Estimate")] * isinstance(part["estimate"], int | float)
    fields += [Field("effect", "Effect")] * (part.get("effect") is not None)
    title = "Designs compared" + f". The estimate is {part['estimate_of']}" * isinstance(part["estimate"], int | float)
    return Table("comparison", title, columns_of(records, *fields, Field("correlation", "Correlation")))


def _constraints(part: Json) -> Table:
    records = part["constraints"]
    kinked = any(record["price"] is None and record.get("loosening_price") is not None for record in records)
    priced = any(record["price"] is not None for record in records)
    columns = columns_of(
        records,
        Field("text", "Constraint", "text", "constraint"),
        Field("value", "Value", "exact"),
        Field("binding", "Binds", "flag"),
        Field("price", "Price" if priced else None),
        Field("loosening_price", "Price to loosen" if kinked else None),
    )
    unit = f" (price: change in the {objective_name(part)} per unit of the bound)" * (priced or kinked)
    return Table("constraints", f"Constraints{unit}", columns)


def _ranking(part: Json) -> Table:
    columns = columns_of(
        part.get("ranking") or [],
        Field("site", "Site", "text"),
        *_slope(part),
        Field("best_probability", "Best in draws", "percent"),
        Field("rows", "Rows", "count"),
        Field("draws_used", style="count"),
    )
    return Table("ranking", "Each site alone, least sensitive first", columns)


def _candidates(part: Json) -> Table:
    best = part.get("best_probability") or {}
    columns = [Column("site", "Site", list(best), "text")]
    columns.append(Column("best_probability", "Best in draws", list(best.values()), "percent"))
    return Table("candidates", "How often each site is chosen", columns, columns[1].values)


def _pairs(part: Json) -> Table:
    pairs = part.get("pairs") or []
    fields = [Field("source", "Source", "text"), Field("target", "Target", "text"), Field("slope", "SLOPE")]
    fields += [Field("estimate", "Estimate")] * isinstance(part["estimate"], int | float)
    fields += [
        Field("trimmed", "Trimmed" if any(pair["trimmed"] for pair in pairs) else None, "percent"),
        Field("shrinkage", "Shrinkage", "percent"),
        Field("effective_size", "Effective rows"),
    ]
    columns = columns_of(pairs if len(pairs) > 1 else [], *fields)
    return Table("pairs", "The index in each pair", columns, [pair["slope"] for pair in pairs])


def _levers(part: Json) -> Table:
    levers = part.get("levers") or []
    records = levers and [*levers, {"lever": "all three", "slope": part["slope"], "gain": part["gain"]}]
    fields = Field("lever", "Lever", "text"), Field("slope", "SLOPE"), Field("gain", "Fitted gain", "percent")
    return Table("levers", "Each lever alone, with the others at the baseline", columns_of(records, *fields))


def _weight_columns(part: Json, records: list[Json], shown: bool) -> list[Column]:
    if not records or len(part["weights"]) > _MOST_WEIGHT_COLUMNS:
        return []
    return [
        Column(f"weight_{name}", name if shown else None, [(r["weights"] or {}).get(name) for r in records], "weight")
        for name in part["weights"]
    ]


def _alternatives(part: Json) -> Table:
    records = []
    for other in part.get("alternatives") or ():
        chosen = largest(other["weights"], len(other["weights"]))
        records.append(other | {"selection": joined(chosen[:8], len(chosen))})
    columns = columns_of(
        records, Field("slope", "SLOPE"), *_solved(part, records), Field("selection", "Selection", "text")
    )
    return Table("alternatives", "Next-best selections", columns + _weight_columns(part, records, False))


def _frontier(part: Json) -> Table:
    points = part.get("frontier") or []
    fields = Field("bound", "Bound", "exact"), *_slope(part), *_solved(part, points), Field("draws_used", style="count")
    along = _weight_columns(part, points, len(part.get("weights", ())) <= _MOST_WEIGHTS_SHOWN)
    return Table(
        "frontier", f"Frontier of {part.get('frontier_text')}", columns_of(points, *fields) + along, sweep=True
    )
