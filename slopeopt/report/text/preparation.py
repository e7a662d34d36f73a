"""How the data and the targets were prepared, for the methods."""

from collections.abc import Sequence

from slopeopt._utils.names import as_label, quote
from slopeopt._utils.records import Json, from_json
from slopeopt.questions.document import Inputs
from slopeopt.report.formats import counted, joined, number
from slopeopt.report.measure import ShownMeasure
from slopeopt.report.recorded import RecordedFile, RecordedQuestion, RecordedTarget
from slopeopt.report.text.phrases import MOST_LISTED, listed_names
from slopeopt.study.data.account import RowAccount, Step
from slopeopt.study.settings import DataSettings

_FUNCTIONS = {"log": "its natural log", "log1p": "log(1 + x)", "asinh": "its inverse hyperbolic sine"}


def origin(data: DataSettings) -> str:
    """Name the files and the sites, to complete "The data were"."""
    sites = f", with {ShownMeasure(data).site}s given by {quote(data.site)}" if data.site else ""
    if data.effects:
        return f"the table of effects {quote(data.effects)}{sites}"
    if data.summary:
        return f"the summary table {quote(data.summary)}{sites}"
    if not isinstance(files := data.file, list | dict):
        return quote(files or "a data frame") + sites
    entries = files if isinstance(files, list) else list(files.values())
    names = listed_names([_file_name(entry) for entry in entries])
    if isinstance(files, list):
        return f"{names}, stacked by column name{sites}"
    return f"{names}, one for each of the sites {listed_names(list(files))}"


def _file_name(recorded: Json | str) -> str:
    if isinstance(recorded, str):
        return recorded
    entry = from_json(RecordedFile, recorded)
    return f"{entry.file} (sheet {entry.sheet})" if entry.sheet else entry.file


def steps(given: DataSettings, account: RowAccount | None) -> list[str]:
    """A sentence for each step that prepared the data, with the rows that it changed."""
    done = account.get("steps", []) if account else []

    def record(step: str, position: int = 0) -> Step:
        return [each for each in done if each["step"] == step][position]

    def rows(step: str, position: int = 0) -> str:
        return counted(record(step, position)["rows"], "row")

    lines = _missing(given, done)
    for i, (column, rule) in enumerate(given.recode.items()):
        changes = [f"{_value(old)} to {_value(new)}" for old, new in list(rule.items())[:MOST_LISTED]]
        lines.append(f"In {quote(column)}, we recoded {joined(changes, len(rule))} ({rows('recode', i)}).")
    if filled := [f"{quote(each['column'])} ({counted(each['rows'], 'row')})" for each in done if each["step"] == "id"]:
        lines.append(
            f"People were known by {quote(given.id)}, and a blank took the value on that person's first row "
            f"that had one, in {joined(filled)}."
        )
    if given.where:
        lines.append(f"We kept the rows where {given.where}, which left out {rows('where')}.")
    for i, (column, function) in enumerate(given.transform.items()):
        if limits := record("transform", i).get("limits"):
            how = f"at {number(limits[0])} and {number(limits[1])}, by {function} over all the rows kept"
            lines.append(f"We winsorized {quote(column)} {how} ({rows('transform', i)} changed).")
        else:
            lines.append(f"We replaced {quote(column)} by {_FUNCTIONS.get(function.strip().lower(), function)}.")
    if any(each["step"] == "incomplete" for each in done):
        lines.append(
            f"We kept {rows('incomplete')} with only some of the outcomes, and fitted each cell's means and "
            "covariances by maximum likelihood, taking the outcomes as normal and missing at random."
        )
    return lines


def z_scores_by_site(data: DataSettings) -> str:
    rows, centred = (
        ("control arm", "its controls' mean")
        if data.treatment or data.arm is not None
        else (ShownMeasure(data).people, "its mean")
    )
    return (
        f"Outcomes were standardised within each site, by the mean and SD of its own {rows}. That sets {centred} to 0, "
        "so estimates and their errors leave out any differences in level between sites."
    )


def _value(value: object) -> str:
    return "missing" if value in ("", None) else quote(as_label(value))


def _missing(given: DataSettings, done: list[Step]) -> list[str]:
    counts = [each["rows"] for each in done if each["step"] == "missing"]
    if missing := given.missing_everywhere:
        found = f" ({counted(sum(counts), 'value')} in the columns used)" if counts else ""
        return [f"The codes {_codes(missing)} counted as missing{found}."]
    each = zip(given.missing_by_column.items(), counts, strict=False)
    return [
        f"In {quote(column)}, {_codes(codes)} counted as missing ({counted(n, 'row')})." for (column, codes), n in each
    ]


def _codes(codes: Sequence[float | str]) -> str:
    return listed_names(list(map(as_label, codes)))


def targets(inputs: Inputs, questions: list[RecordedQuestion]) -> list[str]:
    """The steps of each target's own file, and each set of margins."""
    lines = []
    for name, account in inputs.target_rows.items():
        if own := [each for each in account.get("steps", []) if each["step"] != "transform"]:
            done = [f"`{each['step']}`{_of_column(each)} on {counted(each['rows'], 'row')}" for each in own]
            lines.append(f"The target {quote(name)} was prepared by {joined(done).replace('`', '')}.")
    for given in questions:
        specs = given.target or given.reference
        for spec in specs if isinstance(specs, list) else [specs]:
            if not isinstance(spec, RecordedTarget):
                continue
            if spec.id:
                lines.append(
                    f"In the target {quote(spec.file)}, people were known by {quote(spec.id)}, and a blank took "
                    "the value on that person's first row that had one."
                )
            if spec.where:
                lines.append(f"Of the target {quote(spec.file)}, we kept the rows where {spec.where}.")
            if spec.margins:
                lines.append(_margins(spec.name, spec.margins))
    return list(dict.fromkeys(lines))


def _of_column(step: Step) -> str:
    return f" of {quote(step['column'])}" if step["column"] else ""


def _margins(target: str | None, margins: dict[str, float | dict[str, float]]) -> str:
    parts = [
        f"{quote(name)} in the proportions {', '.join(f'{quote(level)} {share}' for level, share in margin.items())}"
        if isinstance(margin, dict)
        else f"a mean {quote(name)} of {margin}"
        for name, margin in margins.items()
    ]
    subject = f"The target {quote(target)}" if target else "The target"
    return (
        f"{subject} was known by its margins: {'; '.join(parts)}. Its joint mix was that of all the study's rows, "
        "tilted as little as possible in KL to meet them, and was then taken as known."
    )
