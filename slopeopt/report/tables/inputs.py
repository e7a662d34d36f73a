"""The tables of what went into a result."""

from slopeopt._utils.names import quote
from slopeopt.report.parts import Json
from slopeopt.report.tables.table import Field, Table, columns_of

_STEPS = {
    "missing": "a code in {} taken as missing",
    "recode": "recoded in {}",
    "id": "filled in {} from the person's other rows",
    "where": "left out by `where`",
    "transform": "transformed in {}",
    "incomplete": "used with only some of the outcomes",
}


def _scale(parts: list[Json]) -> Table:
    """Every question in a document has the same z-scores."""
    scale: Json = next((part["scale"] for part in parts if part.get("scale")), {})
    raw = all(entry == {"mean": 0, "sd": 1, "sign": 1} for entry in scale.values())
    records = [] if raw else [{"outcome": name} | entry for name, entry in scale.items()]
    fields = (
        Field("outcome", "Outcome", "text"),
        Field("mean", "Mean"),
        Field("sd", "SD"),
        Field("sign", "Sign", "count"),
    )
    return Table("scale", "Each outcome enters as sign * (value - mean) / SD", columns_of(records, *fields))


def input_tables(inputs: Json, parts: list[Json]) -> list[Table]:
    """The account of rows, the z-scores, and the files read."""
    accounts = {"data": inputs["rows"]} | {f"target: {name}": rows for name, rows in inputs["target_rows"].items()}
    records = []
    for name, account in accounts.items():
        if account is None:
            continue
        records += [{"table": name, "fate": fate, "rows": account[fate]} for fate in ("read", "used", "dropped")]
        for entry in account["reasons"]:
            kept = " (still counted in a target's shares)" if entry["in_target"] else ""
            records.append({"table": name, "fate": f"dropped: {entry['reason']}{kept}", "rows": entry["rows"]})
        for step in account.get("steps", ()):
            if step["step"] != "where" or not any("`where`" in entry["reason"] for entry in account["reasons"]):
                fate = _STEPS[step["step"]].format(quote(step["column"]))
                records.append({"table": name, "fate": fate, "rows": step["rows"]})
    rows = columns_of(
        records,
        Field("table", "Table" if len(accounts) > 1 else None, "text"),
        Field("fate", "Rows", "text"),
        Field("rows", "Count", "count"),
    )
    files = columns_of(inputs["files"], Field("name", "File", "text"), Field("sha256", "SHA-256", "text"))
    return [Table("rows", "Rows used and dropped", rows), _scale(parts), Table("files", "Files read", files)]
