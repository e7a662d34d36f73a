"""The lines of TOML that make a frontier's point the scenario's design."""

import math

from slopeopt._utils.conditions import fill_blank
from slopeopt.optimize.constraints.expressions import ONE, Term
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.questions.new_study.answer import NewStudyAnswer, StudyFrontierPoint
from slopeopt.questions.new_study.constraints import is_on_count
from slopeopt.report.parts import Optimised, Part

_FLOAT_NOISE = 1e-15  # Relative. It parts 0.30000000000000004 from 0.3, and is far inside every solver's tolerance.


def constraints_line(answer: Optimised, frontier: str, bound: float) -> str:
    """Return the scenario's whole `constraints` line, with the frontier's constraint at ``bound`` added last."""
    texts = [*(constraint.text for constraint in answer.constraints), fill_blank(frontier, _in_full(bound))]
    return f"constraints = [{', '.join(map(_toml_string, texts))}]"


def study_lines(part: Part[NewStudyAnswer], frontier: str, point: StudyFrontierPoint) -> list[str]:
    """Return the lines for a new study's point. They replace a `budget` or `choose` that the frontier set aside.

    The plan is the best of all that its bound allows, so it is also the best with its own count of sites, or
    within its own cost.
    """
    swept, constraints = parse(frontier, True), constraints_line(part.answer, frontier, point.bound)
    if part.settings.choose is not None and is_on_count(swept):
        return [f"choose = {len(point.people or {})}"]
    if part.settings.budget is None or set(swept.left) - {ONE} != {Term("cost")}:
        return [constraints]
    if swept.left == {Term("cost"): 1.0} and swept.operator == "<=":
        return [f"budget = {_in_full(point.bound)}"]
    return [f"budget = {_in_full(point.cost or 0.0)}", constraints]


def _in_full(value: float) -> str:
    """Write a number with all its digits. Rounded one way a bound can be infeasible, and the other way, another's."""
    short = f"{value + 0.0:.12g}"
    return short if math.isclose(float(short), value, rel_tol=_FLOAT_NOISE) else repr(value)


def _toml_string(text: str) -> str:
    """Quote text for TOML. Characters that cannot be seen are escaped, so that they survive being copied."""

    def escaped(character: str) -> str:
        if character.isprintable():
            return "\\" + character if character in '"\\' else character
        return f"\\u{ord(character):04X}" if ord(character) <= 0xFFFF else f"\\U{ord(character):08X}"

    return f'"{"".join(map(escaped, text))}"'
