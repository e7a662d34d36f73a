"""Covariate balance, for the estimators that weight rows."""

from slopeopt.report.parts import Json
from slopeopt.report.tables.table import Field, Table, columns_of


def balance(estimates: list[Json]) -> Table:
    """A row for each term in each distinct source-target pair among ``estimates``."""
    pairs = {(pair["source"], pair["target"]): pair for pair in estimates}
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
