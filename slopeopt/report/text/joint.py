"""The joint design in sentences."""

from slopeopt._utils.names import quote
from slopeopt.report.parts import Json
from slopeopt.report.text.phrases import listed_names, listed_weights
from slopeopt.report.text.recruitment import recruits
from slopeopt.report.text.verdict import instruction


def design(part: Json) -> str:
    return instruction(
        part,
        f"take the evidence from {quote(part['source'])}, weight the index {listed_weights(part['index'])}, "
        f"and recruit {recruits(part, part['recruitment'])}",
    )


def decision(part: Json) -> str:
    return (
        f"index weights, one source among {listed_names(part['candidates'])}, and a recruitment mix with the reference "
        f"{quote(part['reference'])} together,"
    )
