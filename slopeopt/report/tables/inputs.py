"""The tables of what went into a result."""

from collections.abc import Iterator, Sequence

from slopeopt._utils.names import quote
from slopeopt.questions.document import Inputs
from slopeopt.questions.outcome import OutcomeScale
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.parts import outcome_scales
from slopeopt.report.recorded import recorded_data
from slopeopt.report.tables.table import ReportColumn, ReportTable
from slopeopt.study.data.account import RowAccount

_STEPS = {
    "missing": "a code in {} taken as missing",
    "recode": "recoded in {}",
    "id": "filled in {} from the person's other rows",
    "where": "left out by `where`",
    "transform": "transformed in {}",
    "incomplete": "used with only some of the outcomes",
}


def input_tables(inputs: Inputs, answers: Sequence[object]) -> list[ReportTable]:
    """The account of rows, the z-scores, the variable labels, and the files read."""
    files = [
        ReportColumn("name", "File", [file.name for file in inputs.files], "text"),
        ReportColumn("sha256", "SHA-256", [file.sha256 for file in inputs.files], "text"),
    ]
    scales = next(filter(None, map(outcome_scales, answers)), {})  # They are the same in every answer.
    labels = inputs.labels or {}
    described = [
        ReportColumn("column", "Column", list(labels), "text"),
        ReportColumn("label", "Label", [" ".join(label.split()) for label in labels.values()], "text"),
    ]
    return [
        _rows(inputs),
        _scale(scales),
        ReportTable("labels", "Variable labels", described),
        ReportTable("files", "Files read", files),
    ]


def _rows(inputs: Inputs) -> ReportTable:
    accounts = {"data": inputs.rows} | {f"target: {name}": rows for name, rows in inputs.target_rows.items()}
    rows = [(name, *fate) for name, account in accounts.items() if account for fate in _fates(account)]
    counted = ShownMeasure(recorded_data(inputs)).counted.capitalize()
    columns = [
        ReportColumn("table", "Table" if len(accounts) > 1 else None, [name for name, _, _ in rows], "text"),
        ReportColumn("fate", counted, [fate for _, fate, _ in rows], "text"),
        ReportColumn("rows", "Count", [count for _, _, count in rows], "count"),
    ]
    return ReportTable("rows", f"{counted} used and dropped", columns)


def _fates(account: RowAccount) -> Iterator[tuple[str, int]]:
    """Each thing that happened to a table's rows, and to how many."""
    yield from (("read", account["read"]), ("used", account["used"]), ("dropped", account["dropped"]))
    for entry in account["reasons"]:
        kept = " (still counted in a target's shares)" if entry["in_target"] else ""
        yield f"dropped: {entry['reason']}{kept}", entry["rows"]
    for step in account.get("steps", []):
        if step["step"] != "where" or not any("`where`" in entry["reason"] for entry in account["reasons"]):
            yield _STEPS[step["step"]].format(quote(step["column"])), step["rows"]


def _scale(scales: dict[str, OutcomeScale]) -> ReportTable:
    """The z-scores, unless every outcome enters as it is."""
    shown = {} if all(scale == OutcomeScale(mean=0, sd=1, sign=1) for scale in scales.values()) else scales
    sites = [site for scale in shown.values() for site in scale.sites or ()]
    rows = [(name, own) for name, scale in shown.items() for own in _by_site(scale)]
    columns = [
        ReportColumn("outcome", "Outcome", [name for name, _ in rows], "text"),
        ReportColumn("site", "Site", sites, "text"),
        ReportColumn("mean", "Mean", [own.mean for _, own in rows]),
        ReportColumn("sd", "SD", [own.sd for _, own in rows]),
        ReportColumn("sign", "Sign", [own.sign for _, own in rows], "count"),
    ]
    title = "Each outcome enters as sign * (value - mean) / SD" + ", with its own site's mean and SD" * bool(sites)
    return ReportTable("scale", title, columns)


def _by_site(scale: OutcomeScale) -> list[OutcomeScale]:
    return [OutcomeScale(own.mean, own.sd, scale.sign) for own in scale.sites.values()] if scale.sites else [scale]
