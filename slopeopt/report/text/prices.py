"""What binds, and what relaxing it would buy."""

import math

from slopeopt.report.formats import joined, number
from slopeopt.report.parts import Json, aim, objective_name

_MOST_PRICED = 5


def binding(part: Json) -> list[str]:
    """A sentence for each constraint that binds, and one for the settings that do."""
    others = part.get("also_binding") or []
    return _listed(part) + [f"Also at its limit: {joined(others[:_MOST_PRICED], len(others))}."] * bool(others)


def _listed(part: Json) -> list[str]:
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
        lines.append(f"{subject}. No marginal price is available: rerun with another bound to see what it buys.")
    return lines


def _purchase(constraint: Json, part: Json) -> str:
    """The first-order change in the objective for a small round step, or nothing where there is no price."""
    price, loosening = constraint["price"], constraint.get("loosening_price")
    rate = loosening if price is None else price
    if rate is None:
        return ""
    size, name = abs(constraint["value"] or 0), objective_name(part)
    step = 10.0 ** (math.floor(math.log10(size) + 1e-6) - 1) if size > 1e-7 else 0.01
    change = abs(step * rate)
    # An equality cannot be relaxed. Relaxing can worsen a regret, as it also improves each pair's own optimum.
    regret = "regret" in name
    if price is not None and (loosening is None or regret):
        action, verb = "raising its bound", "raise" if price > 0 else "lower"
    else:
        action, verb = "relaxing it", "change" if regret else "raise" if aim(part) == "maximise" else "lower"
    if change <= 1e-9 * abs(part["objective"] or 0):
        return f"{action} alone would buy nothing"
    kink = " (tightening it has no such rate)" if price is None else ""
    return f"{action} by {number(step)} would {verb} the {name} by about {number(float(f'{change:.2g}'))}{kink}"
