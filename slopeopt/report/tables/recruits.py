"""The tables of who is recruited from a frame."""

from collections.abc import Mapping

from slopeopt.questions.answers import DesignAnswer
from slopeopt.questions.recruitment.recruits import ChosenRows, ProfileEntry, Recruits
from slopeopt.report.parts import Part, counts
from slopeopt.report.tables.table import ReportColumn, ReportTable

_MOST_SHOWN = 6  # Columns of the frame on the page. The CSV has them all.


def tables(part: Part[DesignAnswer], recruits: Recruits | None, weights: Mapping[str, float]) -> list[ReportTable]:
    if not recruits:
        return []
    chosen = [_chosen_rows(part, recruits.chosen_rows, weights)] if recruits.chosen_rows else []
    return [_profile(part, recruits.profile), *chosen]


def _profile(part: Part[DesignAnswer], rows: list[ProfileEntry]) -> ReportTable:
    columns = [
        ReportColumn("covariate", "Covariate", [row.covariate for row in rows], "text", shown=part.shown_columns),
        ReportColumn("level", "Level", [row.level or "(mean)" for row in rows], "text"),
        ReportColumn("reference", "Reference", [row.reference for row in rows]),
        ReportColumn("design", "Recruits", [row.design for row in rows]),
    ]
    title = "Who is recruited: each covariate's mean, or its shares"
    return ReportTable("profile", title, columns, terminal_rows=20, follows_chart="weights")


def _chosen_rows(part: Part[DesignAnswer], chosen: ChosenRows, weights: Mapping[str, float]) -> ReportTable:
    rows, people, shares = chosen.rows, counts(part.answer), [weights[row] for row in chosen.rows]
    columns = [
        ReportColumn("row", "Row", rows, "text"),
        ReportColumn("weight", None if people else "Share", shares, "weight"),
        *([ReportColumn("count", "People", [people[row] for row in rows], "count")] if people else []),
    ]
    covariates = [name for name in chosen.columns if name in part.data.covariates]
    shown = list(dict.fromkeys([*list(chosen.columns)[:1], *covariates, *chosen.columns]))[:_MOST_SHOWN]
    for name, cells in chosen.columns.items():
        key = name
        while key in {column.key for column in columns}:
            key += " (frame)"
        columns.append(ReportColumn(key, name if name in shown else None, cells, "cell"))
    used = sum(map(bool, weights.values()))
    title = "The chosen rows" if len(rows) == used else f"The {len(rows):,} heaviest of the {used:,} chosen rows"
    if len(shown) < chosen.all_columns:
        title += f", with {len(shown)} of the frame's {chosen.all_columns:,} columns. The CSV file has "
        title += "all" if len(chosen.columns) == chosen.all_columns else f"{len(chosen.columns):,}"
    priority = None if people else shares
    return ReportTable("chosen_rows", title, columns, priority, terminal_rows=10, follows_chart="weights")
