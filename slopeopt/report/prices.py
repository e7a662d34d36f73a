"""What binds, and what relaxing it would buy."""

import math
import re

from slopeopt.report.formats import joined, number
from slopeopt.report.parts import Json, objective_name

_MOST_PRICED = 5
_QUOTED = re.compile(r"""`[^`]*`|'[^']*'|"[^"]*\"""")
_TOKEN = re.compile(r"[()]|[<>=]=|[≤≥]")


def binding(part: Json) -> list[str]:
    """A sentence for each constraint that binds."""
    bound = [constraint for constraint in part["constraints"] if constraint["binding"]]
    if not bound:
        return ["None of the listed constraints binds."] if part["constraints"] else []
    priced = [(constraint["text"], _purchase(constraint, part)) for constraint in bound]
    lines = [f"The constraint {text} binds: {purchase}." for text, purchase in priced if purchase]
    if len(lines) > _MOST_PRICED:
        lines[_MOST_PRICED:] = [f"Of the other priced constraints, {len(lines) - _MOST_PRICED:,} bind too."]
    if rest := [text for text, purchase in priced if not purchase]:
        names = joined(rest[:_MOST_PRICED], len(rest))
        subject = f"The constraint {names} binds" if len(rest) == 1 else f"The constraints {names} bind"
        lines.append(f"{subject}, with no price.")
    return lines


def _operator(text: str) -> str:
    """The constraint's own comparison, not one inside a name or a condition."""
    depth = 0
    for token in _TOKEN.findall(_QUOTED.sub("", text)):
        depth += (token == "(") - (token == ")")
        if depth == 0 and token != ")":
            return {"≤": "<=", "≥": ">="}.get(token, token)
    return "=="


def _purchase(constraint: Json, part: Json) -> str:
    """The first-order change in the objective for a small round step, or nothing where there is no price."""
    kink = constraint["price"] is None
    price = constraint.get("loosening_price") if kink else constraint["price"]
    if price is None:
        return ""
    size, operator = abs(constraint["value"] or 0), _operator(constraint["text"])
    step = 10.0 ** (math.floor(math.log10(size) + 1e-6) - 1) if size > 1e-7 else 0.01
    change = price * (-step if operator == ">=" else step)
    action = "raising its right side" if operator == "==" else "relaxing it"
    if abs(change) <= 1e-9 * abs(part["objective"] or 0):
        return f"{action} alone would buy nothing"
    return (
        f"{action} by {number(step)} would {'raise' if change > 0 else 'lower'} the {objective_name(part)} "
        f"by about {number(float(f'{abs(change):.2g}'))}" + " (tightening it has no such rate)" * kink
    )
