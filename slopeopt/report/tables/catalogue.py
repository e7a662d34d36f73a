"""Which tables each answer has."""

from slopeopt.report.parts import Json, answers
from slopeopt.report.tables import design_tables, slope_tables
from slopeopt.report.tables.table import Field, Table, columns_of


def first_table(question: str, part: Json) -> Table:
    if question == "slope":
        return slope_tables.rows(part)
    return design_tables.joint_weights(part) if question == "joint" else design_tables.weights(question, part)


def tables_of(question: str, part: Json) -> list[Table]:
    """The answer's tables that have rows, the main one first."""
    others = (slope_tables if question == "slope" else design_tables).others(part)
    return [table for table in (first_table(question, part), *others, _balance(part)) if len(table)]


def _balance(part: Json) -> Table:
    pairs = {(pair["source"], pair["target"]): pair for pair in part.get("rows") or part.get("pairs") or ()}
    records = [
        {"source": source, "target": target, "term": term["term"], "difference": term["difference"]}
        | {f"{key}_mean": term[key] for key in ("source", "weighted", "target")}
        for (source, target), pair in pairs.items()
        for term in pair.get("balance") or ()
    ]
    fields = [Field(key, key.capitalize(), "text") for key in ("source", "target", "term")]
    fields += [
        Field("source_mean", "Source mean"),
        Field("weighted_mean", "Weighted mean"),
        Field("target_mean", "Target mean"),
        Field("difference", "Difference (SDs)"),
    ]
    return Table("balance", "Covariate balance after weighting", columns_of(records, *fields))


def _scale(document: Json) -> Table:
    """Every question in a document has the same z-scores."""
    scale: Json = next((part["scale"] for part in answers(document).values() if part.get("scale")), {})
    raw = all(entry == {"mean": 0, "sd": 1, "sign": 1} for entry in scale.values())
    records = [] if raw else [{"outcome": name} | entry for name, entry in scale.items()]
    fields = (
        Field("outcome", "Outcome", "text"),
        Field("mean", "Mean"),
        Field("sd", "SD"),
        Field("sign", "Sign", "count"),
    )
    return Table("scale", "Each outcome enters as sign * (value - mean) / SD", columns_of(records, *fields))


def input_tables(document: Json) -> list[Table]:
    """The account of rows, the z-scores, and the files read."""
    inputs = document["inputs"]
    accounts = {"data": inputs["rows"]} | {f"target: {name}": rows for name, rows in inputs["target_rows"].items()}
    records = []
    for name, account in accounts.items():
        if account is None:
            continue
        records += [{"table": name, "fate": fate, "rows": account[fate]} for fate in ("read", "used", "dropped")]
        for entry in account["reasons"]:
            kept = " (still counted in a target's shares)" * entry["in_target"]
            records.append({"table": name, "fate": f"dropped: {entry['reason']}{kept}", "rows": entry["rows"]})
    rows = columns_of(
        records,
        Field("table", "Table" if len(accounts) > 1 else None, "text"),
        Field("fate", "Rows", "text"),
        Field("rows", "Count", "count"),
    )
    files = columns_of(inputs["files"], Field("name", "File", "text"), Field("sha256", "SHA-256", "text"))
    tables = Table("rows", "Rows used and dropped", rows), _scale(document), Table("files", "Files read", files)
    return [table for table in tables if len(table)]
