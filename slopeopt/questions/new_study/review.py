"""Refusing a new study that nothing limits, and warning of a plan that would be unwise to run."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import InputError
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.questions.new_study.answer import StudySite
from slopeopt.questions.new_study.posing import PosedStudy
from slopeopt.questions.new_study.problem import StudyPlan
from slopeopt.questions.new_study.settings import NewStudySettings

_FEWEST_SITES_FOR_MDE = 10


def _quantities(settings: NewStudySettings) -> set[str]:
    """Return the kinds of quantity in the constraints, such as "cost"."""
    return {kind for text in settings.constraints for kind in parse(text).kinds}


def require_a_limit(settings: NewStudySettings, posed: PosedStudy) -> None:
    """Refuse settings under which the best study would be as large, or as small, as a study can be."""
    problem, quantities = posed.problem, _quantities(settings)
    if settings.objective == "cost" and not quantities & {"error", "mde"}:
        raise InputError("objective = 'cost' needs a cap on error() or mde(), as in constraints = [\"mde() <= 0.25\"].")
    if "people" in quantities or settings.choose == 0:
        return
    uncapped = problem.candidates & np.isinf(problem.most_people)
    pays = settings.objective == "cost" or settings.budget is not None or "cost" in quantities
    counts = settings.choose is not None or quantities & {"count", "total"}
    if not pays and (uncapped.any() or not counts):
        raise InputError(
            "Nothing limits the study's size, so the least error would take everyone. "
            "Give a `budget`, or `choose` with `people` or `max_people`."
        )
    if (free := uncapped & (problem.person_cost == 0)).any():
        raise InputError(
            f"People cost nothing at {posed.listed.named(free)}, so no `budget` limits their number. "
            "Give a `person_cost` above 0, or `people` or `max_people`."
        )


def warn_of_plan(
    settings: NewStudySettings, posed: PosedStudy, plan: StudyPlan, sites: Sequence[StudySite], log: WarningLog
) -> None:
    problem, new = posed.problem, int(plan.chosen.sum())
    counted = settings.choose is not None or _quantities(settings) & {"count", "total"}
    if new > 1 and not counted and not problem.site_cost[plan.chosen].any():
        candidates = int(problem.candidates.sum())
        taken = f"all {new:,}" if new == candidates else f"{new:,} of the {candidates:,}"
        log.add(
            f"Sites cost nothing, so the design spreads over {taken} candidates. "
            "Give a `site_cost` for recruiting and reaching each one, or fix their number with `choose`."
        )
    if (idle := plan.chosen & (plan.weights == 0)).any():
        log.add(
            f"These sites are paid for, but have no weight in the analysis: {posed.listed.named(idle)}. "
            "Loosen `choose`, `include` or the constraint that brings them in, or add 'min_chosen() >= 0.05'."
        )
    if alone := [site.site for site in sites if site.treated == 0]:
        log.add(f"A site with one person cannot compare two arms: {listing(alone, 6)}. Raise `min_people` or `people`.")
    if (weighted := np.count_nonzero(plan.weights)) < _FEWEST_SITES_FOR_MDE:
        log.add(
            f"`mde` takes the violation as known, which flatters a study of under about {_FEWEST_SITES_FOR_MDE} sites, "
            f"and this has {weighted}. An analysis that must estimate how sites differ will have less power."
        )
