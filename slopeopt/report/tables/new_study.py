"""The tables of a new study."""

from collections.abc import Sequence

from slopeopt.questions.new_study.answer import AttributeBalance, NewStudyAnswer, StudySite
from slopeopt.report.formats import number, percent, ratio_error
from slopeopt.report.parts import Part, has_costs, level, outcome_units
from slopeopt.report.tables.attributes import attribute_columns, attribute_labels
from slopeopt.report.tables.design import status_columns
from slopeopt.report.tables.error import error_columns, error_sizes, ratio_columns
from slopeopt.report.tables.table import ReportColumn, ReportTable, each, if_any

_REPLACEMENTS = ("Replacement", "Second", "Third")


def sites(part: Part[NewStudyAnswer]) -> ReportTable:
    """The table for the field team: a row for each new or reused site."""
    answer, rows, measure = part.answer, part.answer.sites, part.measure
    reused, estimates = [row.reused for row in rows], if_any([row.estimate for row in rows])
    errors = [answer.error.largest_known] * len(rows)  # No site's own error is recorded, and the study's is smaller.
    columns = [
        ReportColumn("site", "Site", [row.site for row in rows], "text"),
        ReportColumn("reused", "Finished" if answer.people else None, reused if any(reused) else [], "flag"),
        *_people_columns(rows),
        ReportColumn("cost", "Cost" if has_costs(answer) else None, if_any([row.cost for row in rows]), "amount"),
        ReportColumn("weight", "Weight", [row.weight for row in rows], "weight"),
        ReportColumn("estimate", None if measure.ratio else "Estimate", estimates, errors=errors),
        *ratio_columns(measure, estimates, errors=errors),
    ]
    columns += _replacement_columns(rows, answer.replacements)
    columns += attribute_columns([row.attributes for row in rows], answer.assumptions.similar, columns)
    title = "The sites, and their weights in the analysis" + attribute_labels(part, answer.assumptions.similar)
    priority = [row.weight + (not row.reused) for row in rows]  # New sites come before finished ones.
    first_chart = "sites" if answer.evidence.site_map else "error"
    return ReportTable(
        "sites",
        title,
        columns,
        priority,
        terminal_rows=12,
        follows_chart=first_chart,
        indexed=True,
        row_name=measure.lines("site"),
    )


def _people_columns(rows: Sequence[StudySite]) -> list[ReportColumn]:
    return [
        ReportColumn("people", "People", if_any([row.people for row in rows]), "count"),
        ReportColumn("treated", "Treated", if_any([row.treated for row in rows]), "count"),
        ReportColumn("controls", "Controls", if_any([row.controls for row in rows]), "count"),
    ]


def _replacement_columns(rows: Sequence[StudySite], replacements: dict[str, list[str]]) -> list[ReportColumn]:
    choices = [replacements.get(row.site, []) for row in rows]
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


def balance_label(row: AttributeBalance) -> str:
    return row.attribute if row.level is None else f"{row.attribute}: {row.level}"


def balance_value(row: AttributeBalance, value: float) -> str:
    """A mean, or a level's share as a percentage."""
    return number(value) if row.level is None else percent(value)


def balance(answer: NewStudyAnswer) -> ReportTable:
    rows = answer.balance
    columns = [
        ReportColumn("attribute", "Attribute", [row.attribute for row in rows], "text"),
        ReportColumn("level", "Level", if_any([row.level for row in rows]), "text"),
        ReportColumn("target", "Target", [row.target for row in rows], "exact"),
        ReportColumn("sample", "Weighted sample", [row.sample for row in rows], "exact"),
        ReportColumn("sd", None, [row.sd for row in rows], "exact"),
    ]
    return ReportTable("balance", "Each attribute's mean, or the share of each value of text", columns)


def baseline_name(answer: NewStudyAnswer) -> str:
    """What the design is compared with. Where there is no choice of sites, nothing is random."""
    return "Random sites" if 0 < len(answer.people) < answer.assumptions.candidates else "Equal weights"


def comparison(part: Part[NewStudyAnswer]) -> ReportTable:
    answer, random, interval = part.answer, part.answer.baseline, f"Target's {level(part.answer)} interval"
    columns = [
        ReportColumn("design", "Design", ["recommended", baseline_name(answer).lower()], "text"),
        ReportColumn("cost", "Cost", [answer.cost, random.cost] if answer.people else [], "amount"),
        ReportColumn("mde", None, [answer.mde, None]),
        ReportColumn("estimate", None, if_any([answer.estimate, None])),
        *ratio_columns(
            part.measure,
            [answer.estimate, None],
            [answer.error.interval, None],
            interval,
            [answer.error.largest_known] * 2,
        ),
        *error_columns(
            [answer.error, random.error], in_full=True, interval_heading=None if part.measure.ratio else interval
        ),
    ]
    title = f"Designs compared. Errors are in {outcome_units(part)}"
    return ReportTable("comparison", title, columns, follows_chart="error", indexed=True, only_in_files=True)


def frontier(part: Part[NewStudyAnswer]) -> ReportTable:
    answer, points, measure = part.answer, part.answer.frontier, part.measure
    mdes = if_any([point.mde for point in points])
    ratios = measure.ratios(mdes)
    people = [point.people for point in points]
    columns = [
        ReportColumn("bound", "Bound", [point.bound for point in points], "exact"),
        ReportColumn("sites", "New sites", each(people, len), "count"),
        ReportColumn("people", "People", each(people, lambda at_sites: sum(at_sites.values())), "count"),
        ReportColumn("cost", "Cost" if has_costs(answer) else None, if_any([point.cost for point in points]), "amount"),
        *error_columns([point.error for point in points]),
        ReportColumn("mde", None if measure.ratio else "Detectable", mdes, "brief"),
        ReportColumn(
            "mde_ratio",
            "Detectable ratio",
            ratios,
            "ratio",
            errors=list(map(ratio_error, ratios, error_sizes([point.error for point in points]))),
        ),
        *status_columns([point.solve for point in points]),
    ]
    title = f"Frontier of {answer.frontier_text}"
    title += ". Errors are on the log scale, and a ratio's inverse is as detectable" if measure.ratio else ""
    return ReportTable("frontier", title, columns, sweep=True, terminal_rows=6, row_name=measure.lines("bound"))
