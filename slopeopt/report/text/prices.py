"""What binds, and how the objective would change if it were relaxed."""

import math

from slopeopt.questions.answers import ConstraintReport
from slopeopt.questions.new_study.answer import NewStudyAnswer
from slopeopt.questions.simplex.answer import SimplexAnswer
from slopeopt.report.formats import joined, number, rounded
from slopeopt.report.parts import Optimised, objective_name, objective_sense

_MOST_PRICED = 5
_ZERO_VALUE = 1e-7  # Absolute, in the constraint's units. A smaller value gives no scale for a step.
_LOG10_SLACK = 1e-6  # Absolute, in log10, so that a value just short of a power of ten counts as that power.
_NO_CHANGE = 1e-9  # Relative to the objective.


def binding(answer: Optimised) -> list[str]:
    """A sentence for each constraint that binds, and one for the settings that do."""
    lines = _binding_constraints(answer)
    if isinstance(answer, SimplexAnswer | NewStudyAnswer) and (others := answer.also_binding):
        lines.append(f"Also at its limit: {joined(others[:_MOST_PRICED], len(others))}.")
    return lines


def _binding_constraints(answer: Optimised) -> list[str]:
    active = [constraint for constraint in answer.constraints if constraint.binding]
    if not active:
        return ["None of the listed constraints binds."] if answer.constraints else []
    priced = [(constraint.text, _marginal_effect(constraint, answer)) for constraint in active]
    lines = [f"The constraint {text} binds: {effect}." for text, effect in priced if effect]
    if len(lines) > _MOST_PRICED:
        lines[_MOST_PRICED:] = [f"Of the other priced constraints, {len(lines) - _MOST_PRICED:,} bind too."]
    if rest := [text for text, effect in priced if not effect]:
        names = joined(rest[:_MOST_PRICED], len(rest))
        subject = f"The constraint {names} binds" if len(rest) == 1 else f"The constraints {names} bind"
        lines.append(f"{subject}. No marginal price is available: rerun with another bound to see what it buys.")
    return lines


def _marginal_effect(constraint: ConstraintReport, answer: Optimised) -> str:
    """The first-order change in the objective for a small round step, or nothing where there is no price."""
    price, loosening = constraint.price, constraint.loosening_price
    rate = loosening if price is None else price
    if rate is None:
        return ""
    size, name = abs(constraint.value or 0), objective_name(answer)
    step = 10.0 ** (math.floor(math.log10(size) + _LOG10_SLACK) - 1) if size > _ZERO_VALUE else 0.01
    change = abs(step * rate)
    # An equality cannot be relaxed. Relaxing can worsen a regret, as it also improves each pair's own optimum.
    regret = "regret" in name
    if price is not None and (loosening is None or regret):
        action, verb = "raising its bound", "raise" if price > 0 else "lower"
    elif regret:
        action, verb = "relaxing it", "change"
    else:
        action, verb = "relaxing it", "raise" if objective_sense(answer) == "maximise" else "lower"
    if change <= _NO_CHANGE * abs(answer.solve.objective or 0):
        return f"{action} alone would buy nothing"
    caveat = " (tightening it has no such rate)" if price is None else ""
    return f"{action} by {number(step)} would {verb} the {name} by about {rounded(change, 2)}{caveat}"
