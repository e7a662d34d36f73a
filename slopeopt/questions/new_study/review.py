"""Warnings of a plan that would be unwise to run."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.optimize.constraints.syntax import parse
from slopeopt.questions.new_study.answer import StudySite
from slopeopt.questions.new_study.posing import PosedStudy
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem
from slopeopt.questions.new_study.settings import NewStudySettings

_FEWEST_SITES_FOR_MDE = 10


def warn_of_plan(
    settings: NewStudySettings, posed: PosedStudy, plan: StudyPlan, sites: Sequence[StudySite], log: WarningLog
) -> None:
    new = int(plan.chosen.sum())
    _warn_of_free_sites(settings, posed.problem, plan, log)
    if not new and settings.choose != 0 and settings.objective == "error":
        log.add("The design takes no new site, and rests on the reused ones. Check `budget` and the constraints.")
    if (idle := plan.chosen & (plan.weights == 0)).any():
        log.add(
            f"These sites are paid for, but have no weight in the analysis: {posed.listed.named(idle)}. "
            "Loosen `choose`, `include` or the constraint that brings them in, or put a floor on min_chosen()."
        )
    if alone := [site.site for site in sites if site.treated == 0]:
        log.add(f"A site with one person cannot compare two arms: {listing(alone, 6)}. Raise `min_people` or `people`.")
    if new and (weighted := np.count_nonzero(plan.weights)) < _FEWEST_SITES_FOR_MDE:
        log.add(
            f"`mde` takes the violation as known, which flatters a study of under about {_FEWEST_SITES_FOR_MDE} sites, "
            f"and this has {weighted}. An analysis that must estimate how sites differ will have less power."
        )


def _warn_of_free_sites(settings: NewStudySettings, problem: StudyProblem, plan: StudyPlan, log: WarningLog) -> None:
    new = int(plan.chosen.sum())
    counted = settings.choose is not None or any({"count", "total"} & set(parse(c).kinds) for c in settings.constraints)
    if new > 1 and not counted and not problem.site_cost[plan.chosen].any():
        candidates = int(problem.candidates.sum())
        taken = f"all {new:,}" if new == candidates else f"{new:,} of the {candidates:,}"
        log.add(
            f"Sites cost nothing, so the design spreads over {taken} candidates. "
            "Give a `site_cost` for recruiting and reaching each one, or fix their number with `choose`."
        )
