"""The candidates that could best take each chosen site's place."""

from dataclasses import replace

import numpy as np

from slopeopt.questions.new_study.limits import PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.fixed_sites import plan_at
from slopeopt.questions.new_study.search.moves import Reweightings
from slopeopt.questions.new_study.search.site_set import solve_sites
from slopeopt.questions.new_study.search.space import PlanSpace


def replacements(problem: StudyProblem, limits: PlanLimits, goal: PlanGoal, plan: StudyPlan) -> dict[int, list[int]]:
    space, sites = PlanSpace(problem, limits, goal), np.flatnonzero(plan.chosen)
    solution = solve_sites(space, sites)
    if len(sites) > 500:
        return {int(site): [] for site in sites}
    entering, changes = Reweightings(space, solution, solution.prices).best_entries(3)
    return {int(site): entering[i][changes[i] < np.inf].tolist() for i, site in enumerate(sites)}
