"""A plan's error and cost, and the check of a plan against its limits."""

from dataclasses import replace

import numpy as np
import pytest
from simulated_plans import budget, choose, dense_covariance, include, mask, simulated_problem

from slopeopt.questions.new_study.limits import PlanLimits, PlanRow
from slopeopt.questions.new_study.problem import StudyPlan

PROBLEM = simulated_problem(0, 5, reused=1, icc=0.1)
PLAN = StudyPlan(mask(PROBLEM, [0, 2]), np.array([30.0, 0, 50, 0, 0]), np.array([0.5, 0, 0.3, 0, 0.2]))


def test_error_and_cost_follow_their_formulas():
    u, gap = 4 * PROBLEM.slopes, PLAN.weights - PROBLEM.target
    sampling = 0.25 * u[0] * (0.1 + 0.9 / 30) + 0.09 * u[2] * (0.1 + 0.9 / 50) + 0.04 * PROBLEM.fixed_variance[4]
    total = sampling + gap @ dense_covariance(PROBLEM.covariance) @ gap
    cost = PROBLEM.site_cost[[0, 2]].sum() + PROBLEM.person_cost[[0, 2]] @ [30, 50]
    assert PROBLEM.sampling_variance(PLAN) == pytest.approx(sampling)
    assert PROBLEM.objective(PLAN, "error") == pytest.approx(total**0.5)
    assert PROBLEM.objective(PLAN, "cost") == cost


@pytest.mark.parametrize(("step", "allowed"), [(0, True), (1e-5, False)])
def test_each_limit_holds_at_its_bound_and_fails_just_past_it(step, allowed):
    each = [
        PlanLimits(rows=(budget(PROBLEM, PROBLEM.cost(PLAN) - step),)),
        PlanLimits(rows=(choose(PROBLEM, 2 + step), include(PROBLEM, 2))),
        PlanLimits(rows=(PlanRow(1.4 - step, on_weights=np.arange(5.0)),)),
        PlanLimits(most_weight=0.5 - step),
        PlanLimits(least_weight=0.2 + step),
        PlanLimits(most_total_variance=PROBLEM.total_variance(PLAN) * (1 - step)),
        PlanLimits(most_sampling_variance=PROBLEM.sampling_variance(PLAN) * (1 - step)),
    ]
    assert [limits.allows(PROBLEM, PLAN) for limits in each] == [allowed] * len(each)


@pytest.mark.parametrize(
    "change",
    [
        {"people": [30.5, 0, 50, 0, 0]},
        {"people": [19, 0, 50, 0, 0]},
        {"people": [301, 0, 50, 0, 0]},
        {"people": [30, 30, 50, 0, 0]},
        {"weights": [0.5, 0.1, 0.2, 0, 0.2]},
        {"weights": [0.5, 0, 0.3, 0, 0.1]},
        {"weights": [0.9, 0, 0.3, 0, -0.2]},
        {"chosen": [True, False, True, False, True], "people": [30, 0, 50, 0, 30]},
    ],
)
def test_a_malformed_plan_is_refused(change):
    assert not PlanLimits().allows(PROBLEM, replace(PLAN, **{key: np.array(value) for key, value in change.items()}))
