"""The next-best selections, for when a chosen option falls through."""

from slopeopt.errors import SlopeoptError
from slopeopt.optimize.constraints.constraint import Constraint
from slopeopt.optimize.constraints.quantities import SelectionQuantity
from slopeopt.optimize.objectives import EmptyRegion, Objective, Solution, SolveOptions
from slopeopt.optimize.region import Region
from slopeopt.optimize.solvers.dispatch import solve

_ALTERNATIVES = 3


def next_best(objective: Objective, region: Region, best: Solution, solve_options: SolveOptions) -> list[Solution]:
    """Up to three runners-up, each the best design that lacks at least one option of every design before it.

    A `Regret` objective must first go through `resolve_regret`, on the whole region.
    """
    found = [best]
    for i in range(_ALTERNATIVES):
        chosen = found[-1].weights > 0
        kept = SelectionQuantity(chosen.astype(float))
        cut = Constraint("another selection", ((1.0, kept),), "<=", float(chosen.sum()) - 1, implied=True)
        region = region.with_constraints(cut)
        try:
            found.append(solve(objective, region, solve_options.part(1 / (_ALTERNATIVES - i))))
        except (EmptyRegion, SlopeoptError):
            break
    return sorted(found[1:], key=lambda solution: solution.value)
