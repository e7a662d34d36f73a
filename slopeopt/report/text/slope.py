"""The answer to ``slope`` in plain sentences."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import capital, joined, number, weight
from slopeopt.report.parts import Json, by_estimand, error_part, flat_rows, largest, level, outcome_units
from slopeopt.report.text.error import ONLY_SAMPLING, span
from slopeopt.report.text.phrases import MOST_LISTED, MOST_NAMED, listed_names, sources_to_targets

_MOST_ESTIMANDS = 6


def _pair(row: Json) -> str:
    return f"from {quote(row['source'])} to {quote(row['target'])}"


def findings(part: Json) -> list[str]:
    """For each estimand, the least and the most sensitive pair; then the nearest tipping point."""
    flat = flat_rows(part)
    groups = by_estimand([row for row in flat if row["slope"] is not None])
    lines = []
    for estimand, rows in list(groups.items())[:_MOST_ESTIMANDS]:
        low, high = (pick(rows, key=lambda row: abs(row["slope"])) for pick in (min, max))
        if low is high:
            lines.append(f"The SLOPE of {quote(estimand)} {_pair(low)} is {number(low['slope'])}.")
            if low.get("slope_range"):
                lines.append(
                    f"Over every joint mix with the target's margins, it runs from {span(low['slope_range'])}."
                )
            continue
        lines.append(
            f"Of {len(rows):,} pairs, {quote(estimand)} is least sensitive {_pair(low)} (SLOPE {number(low['slope'])}) "
            f"and most sensitive {_pair(high)} ({number(high['slope'])})."
        )
    if len(groups) > _MOST_ESTIMANDS:
        lines.append(f"The table has {len(groups) - _MOST_ESTIMANDS:,} more estimands or terms.")
    return (lines or ["No row has a SLOPE."]) + _differences(part) + _tipping(flat, part.get("threshold"))


def _differences(part: Json) -> list[str]:
    """For each estimand that is compared, what the intervals show."""
    groups = by_estimand([row for row in part.get("differences") or () if row["interval"]])
    lines = []
    for estimand, rows in list(groups.items())[:_MOST_ESTIMANDS]:
        versus = quote(rows[0]["versus"])
        less, more = sum(row["interval"][1] < 0 for row in rows), sum(row["interval"][0] > 0 for row in rows)
        if len(rows) > 1:
            verdict = (
                f"less sensitive than {versus} in {less:,} and more sensitive in {more:,}"
                if less or more
                else f"not shown to differ from {versus} in any"
            )
            lines.append(f"By {level(part)} intervals, {quote(estimand)} is {verdict} of {len(rows):,} pairs.")
            continue
        (row,) = rows
        verdict = "less sensitive than" if less else "more sensitive than" if more else "not shown to differ from"
        lines.append(
            f"{capital(_pair(row))}, {quote(estimand)} is {verdict} {versus}: the difference in SLOPE is "
            f"{number(row['difference'])} ({level(part)} interval {span(row['interval'])})."
        )
    return lines


def _tipping(flat: list[Json], threshold: float | None) -> list[str]:
    asked = [row for row in flat if "tipping_gamma" in row]
    found = [row for row in asked if row["tipping_gamma"] is not None]
    if not found:
        return [f"No tilt takes an estimate to the threshold {number(threshold)}."] if asked else []
    row = min(found, key=lambda row: abs(row["tipping_gamma"]))
    return [
        f"The smallest tilt that reaches the threshold {number(threshold)} is gamma = {number(row['tipping_gamma'])} "
        f"(KL {number(row['tipping_kl'])} nats), for {quote(row['estimand'])} {_pair(row)}."
    ]


def context(part: Json) -> list[str]:
    lines = [f"Each estimate is {part['estimate_of']}. A small tilt gamma moves it by about gamma times its SLOPE."]
    if len(index := part["index"]) > 1:
        shown = [f"{quote(name)} {weight(index[name])}" for name in largest(index, MOST_NAMED)]
        lines.append(f"The outcome is an index of {joined(shown, sum(map(bool, index.values())))}.")
    gammas = {(row.get("calibration") or {}).get("gamma") for row in part["rows"]}
    if known := sorted(gamma for gamma in gammas if gamma is not None):
        lines.append(f"For scale, the gamma that explains a target's observed mean {_extent(known)}.")
    return lines + _not_compared(part)


def _not_compared(part: Json) -> list[str]:
    estimands = list(dict.fromkeys(row["estimand"] for row in part["rows"]))
    compared = {row[key] for row in part.get("differences") or () for key in ("estimand", "versus")}
    others = [name for name in estimands if name not in compared]
    if "differences" not in part or len(estimands) < 2 or not others:
        return []
    return [
        f"No difference in SLOPE is given for {listed_names(others)}: only levels of the outcome, "
        "such as the mean and the median, share a scale."
    ]


def biases(part: Json) -> list[str]:
    """Whether the targets' own outcomes differ from the estimates by more than sampling explains."""
    rows = [row for row in flat_rows(part) if row.get("bias_interval")]
    if not rows:
        return []
    if len(rows) == 1:
        return [
            f"The target's observed value less the estimate is {number(rows[0]['bias'])} "
            f"({level(part)} interval {span(rows[0]['bias_interval'])})."
        ]
    shown = sum(not row["bias_interval"][0] <= 0 <= row["bias_interval"][1] for row in rows)
    return [f"The {level(part)} interval for the observed bias excludes 0 in {shown:,} of {len(rows):,} rows."]


def _extent(values: list[float]) -> str:
    return (
        f"is {number(values[0])}" if len(values) == 1 else f"runs from {number(min(values))} to {number(max(values))}"
    )


def errors(part: Json) -> list[str]:
    """The expected error of the mean: in full for one row, and its range over several."""
    rows = [row for row in part["rows"] if error_part(row, "sampling") is not None]
    if not rows:
        return []
    opening = f"In {outcome_units(part)}, the mean's"
    whole = [row["error"] for row in rows if row["error"]["total"] is not None]
    if not whole:
        return [f"{opening} sampling error {_extent([row['error']['sampling'] for row in rows])}.", ONLY_SAMPLING]
    text = f"{opening} expected error {_extent([error['total'] for error in whole])}"
    if len(rows) > len(whole):
        return [f"{text}. In {len(rows) - len(whole):,} of its {len(rows):,} rows only sampling error is known."]
    if len(rows) > 1:
        return [f"{text}."]
    (error,) = whole
    lines = [f"{text}: {number(error['sampling'])} from sampling and {number(error['violation'])} from the violation."]
    if error["interval"]:
        lines.append(f"With both, the {level(part)} interval for the target's own value is {span(error['interval'])}.")
    return lines


def methods(part: Json, given: Json) -> list[str]:
    estimands = list(dict.fromkeys(row["estimand"] for row in part["rows"]))
    lines = [f"We estimated the SLOPE of {listed_names(estimands)} {sources_to_targets(part['rows'])}."]
    if given.get("tilt"):
        lines.append(f"The tilt was {given['tilt']}, in place of the exponential one.")
    if gammas := given.get("gamma"):
        shown = joined([number(gamma) for gamma in gammas[:MOST_LISTED]], len(gammas))
        lines.append(f"The estimate was recomputed exactly at gamma = {shown}.")
    if part.get("threshold") is not None:
        lines.append(f"The tipping point is the gamma nearest zero at which it reaches {part['threshold']:.12g}.")
    if part.get("differences"):
        lines.append(
            "Differences between the magnitudes of estimands' SLOPEs were taken within each bootstrap draw. "
            "Their intervals are not adjusted for multiple comparisons."
        )
    if any("bias_se" in (row.get("calibration") or {}) for row in part["rows"]):
        lines.append("For the observed bias, the target's outcomes were resampled too.")
    return lines
