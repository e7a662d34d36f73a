"""The tables of a choice of source sites."""

from slopeopt.report.parts import Json
from slopeopt.report.tables.design import slope_fields
from slopeopt.report.tables.table import Field, Table, columns_of


def ranking(part: Json) -> Table:
    columns = columns_of(
        part.get("ranking") or [],
        Field("site", "Site", "text"),
        *slope_fields(part),
        Field("best_probability", "Best in draws", "percent"),
        Field("rows", "Rows", "count"),
        Field("draws_used", style="count"),
    )
    return Table("ranking", "Each site alone, least sensitive first", columns, terminal_rows=10)


def backtest(part: Json) -> Table:
    rounds = (part.get("backtest") or {}).get("rows") or []
    expects = any(each["expected"] is not None for each in rounds)
    columns = columns_of(
        rounds,
        Field("site", "Left out", "text"),
        Field("observed", "Observed"),
        Field("estimate", "Estimate"),
        Field("miss", "Miss"),
        Field("baseline_miss", "Baseline's miss"),
        Field("expected", "Expected error" if expects else None),
        Field("covered", "Covered" if expects else None, "flag"),
    )
    title = "The backtest's rounds. A miss is the estimate less the observed value"
    return Table("backtest", title, columns, [abs(each["miss"] or 0) for each in rounds])
