"""How the data and the targets were prepared, for the methods."""

from slopeopt._utils.names import as_label, quote
from slopeopt.report.formats import counted, joined, number
from slopeopt.report.parts import Json
from slopeopt.report.text.phrases import MOST_LISTED, listed_names

_FUNCTIONS = {"log": "its natural log", "log1p": "log(1 + x)", "asinh": "its inverse hyperbolic sine"}


def origin(data: Json) -> str:
    """To complete "The data were"."""
    sites = f", with sites given by {quote(data['site'])}" if data["site"] else ""
    if data["summary"]:
        return f"the summary table {quote(data['summary'])}{sites}"
    if not isinstance(files := data["file"], list | dict):
        return quote(files or "a data frame") + sites
    entries = files if isinstance(files, list) else list(files.values())
    names = listed_names([_file_name(entry) for entry in entries])
    if isinstance(files, list):
        return f"{names}, stacked by column name{sites}"
    return f"{names}, one for each of the sites {listed_names(list(files))}"


def _file_name(entry: Json | str) -> str:
    if isinstance(entry, str):
        return entry
    return f"{entry['file']} (sheet {entry['sheet']})" if entry.get("sheet") else entry["file"]


def steps(given: Json, account: Json | None) -> list[str]:
    """``given`` holds the keys of the data or of a target, and ``account`` its rows."""
    done = (account or {}).get("steps") or []

    def record(step: str, position: int = 0) -> Json:
        return [each for each in done if each["step"] == step][position]

    def rows(step: str, position: int = 0) -> str:
        return counted(record(step, position)["rows"], "row")

    lines = _missing(given.get("missing"), done)
    for i, (column, rule) in enumerate((given.get("recode") or {}).items()):
        changes = [f"{_value(old)} to {_value(new)}" for old, new in list(rule.items())[:MOST_LISTED]]
        lines.append(f"In {quote(column)}, we recoded {joined(changes, len(rule))} ({rows('recode', i)}).")
    if filled := [f"{quote(each['column'])} ({counted(each['rows'], 'row')})" for each in done if each["step"] == "id"]:
        lines.append(
            f"People were known by {quote(given['id'])}, and a blank took the value on that person's first row "
            f"that had one, in {joined(filled)}."
        )
    if given.get("where"):
        lines.append(f"We kept the rows where {given['where']}, which left out {rows('where')}.")
    for i, (column, function) in enumerate((given.get("transform") or {}).items()):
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


def _value(value: object) -> str:
    return "missing" if value in ("", None) else quote(as_label(value))


def _missing(missing: Json | list[str] | None, done: list[Json]) -> list[str]:
    counts = [each["rows"] for each in done if each["step"] == "missing"]
    if not isinstance(missing, dict):
        found = f" ({counted(sum(counts), 'value')} in the columns used)" if counts else ""
        return [f"The codes {_codes(missing)} counted as missing{found}."] if missing else []
    each = zip(missing.items(), counts, strict=False)
    return [
        f"In {quote(column)}, {_codes(codes)} counted as missing ({counted(n, 'row')})." for (column, codes), n in each
    ]


def _codes(codes: object) -> str:
    return listed_names(list(map(as_label, codes if isinstance(codes, list) else [codes])))


def targets(inputs: Json) -> list[str]:
    """The steps of each target's own file, and each set of margins."""
    lines = []
    for name, account in inputs["target_rows"].items():
        if own := [each for each in account.get("steps", ()) if each["step"] != "transform"]:
            done = [f"`{each['step']}`{_of_column(each)} on {counted(each['rows'], 'row')}" for each in own]
            lines.append(f"The target {quote(name)} was prepared by {joined(done).replace('`', '')}.")
    for given in inputs["settings"].values():
        specs = given.get("target") or given.get("reference")
        for spec in specs if isinstance(specs, list) else [specs]:
            if isinstance(spec, dict) and spec.get("id"):
                lines.append(
                    f"In the target {quote(spec['file'])}, people were known by {quote(spec['id'])}, and a blank took "
                    "the value on that person's first row that had one."
                )
            if isinstance(spec, dict) and spec.get("where"):
                lines.append(f"Of the target {quote(spec['file'])}, we kept the rows where {spec['where']}.")
            if isinstance(spec, dict) and spec.get("margins"):
                lines.append(_margins(spec))
    return list(dict.fromkeys(lines))


def _of_column(step: Json) -> str:
    return f" of {quote(step['column'])}" if step["column"] else ""


def _margins(spec: Json) -> str:
    parts = [
        f"{quote(name)} in the proportions {', '.join(f'{quote(level)} {share}' for level, share in margin.items())}"
        if isinstance(margin, dict)
        else f"a mean {quote(name)} of {margin}"
        for name, margin in spec["margins"].items()
    ]
    subject = f"The target {quote(spec['name'])}" if spec.get("name") else "The target"
    return (
        f"{subject} was known by its margins: {'; '.join(parts)}. Its joint mix was that of all the study's rows, "
        "tilted as little as possible in KL to meet them, and was then taken as known."
    )
