"""An index design in sentences."""

from slopeopt._utils.names import quote
from slopeopt.report.formats import number
from slopeopt.report.parts import Json
from slopeopt.report.text.phrases import leaving_out, listed_weights, sources_to_targets
from slopeopt.report.text.verdict import instruction


def design(part: Json) -> str:
    return instruction(
        part, f"weight the index {listed_weights(part['weights'])}{leaving_out(part['weights'], 'outcome')}"
    )


def context(part: Json) -> list[str]:
    lines, pairs = [], part.get("pairs") or []
    if len(pairs) == 1:
        lines.append(f"The source is {quote(pairs[0]['source'])} and the target is {quote(pairs[0]['target'])}.")
    if part["effect"] is not None:
        what = "The smallest effect over the pairs" if len(pairs) > 1 else "The transported effect on the index"
        lines.append(f"{what} is {number(part['effect'])}, against {number(part['baseline_effect'])} for the baseline.")
    if part["correlation"] is not None:
        lines.append(f"Its correlation with the baseline index is {number(part['correlation'])}.")
    if (slope := (part.get("anderson") or {}).get("slope")) is not None:
        lines.append(f"Anderson's inverse-covariance index, which is unconstrained, has a SLOPE of {number(slope)}.")
    return lines


def decision(part: Json) -> str:
    if not part.get("pairs"):
        return "index weights from a covariance table"
    return f"index weights for transport {sources_to_targets(part['pairs'])}"
