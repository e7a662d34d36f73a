"""The product's answer to a random study, against enumeration."""

import math
import re
from dataclasses import dataclass, field, replace

import numpy as np

from random_studies.enumeration import best_by_selection, level, meets
from random_studies.studies import Rule, random_study
from slopeopt.errors import InfeasibleError, SolverError

PROOF, LIMIT_SLACK = 1e-4, 1e-6


@dataclass
class Verdict:
    features: set
    status: str = "error"
    excess: float = 0.0
    """How far the objective is above enumeration's, relative to that."""
    faults: list = field(default_factory=list)


def check_seed(seed):
    study = random_study(seed)
    verdict, formulation = Verdict(study.features), study.formulation()
    best = best_by_selection(study.problem, study.rules, study.goal)
    try:
        solved = formulation.solve()
    except InfeasibleError as error:
        verdict.status = "clash"
        verdict.faults = ["a clash, though there is a plan"] if best else list(_clash_faults(study, str(error)))
    except SolverError as error:
        verdict.faults = [str(error)]
    else:
        verdict.status = solved.status.status
        least = min(best.values(), default=math.nan)
        verdict.excess = (solved.status.objective - least) / (least or 1)
        verdict.faults = [*_plan_faults(study, formulation, solved), *_optimum_faults(solved, best, verdict.excess)]
        formulation.check()
    return verdict


def _plan_faults(study, formulation, solved):
    problem, plan = study.problem, solved.plan
    chosen, people, weights = parts = plan.chosen, plan.people, plan.weights
    allowed = (people % 1 == 0) & (problem.least_people <= people) & (people <= problem.most_people)
    if not np.where(chosen, allowed & problem.candidates, people == 0).all():
        yield f"people {people}"
    if abs(weights.sum() - 1) > 1e-9 or weights.min() < 0 or weights[~chosen & ~problem.reused].any():
        yield f"weights {weights}"
    reports = {report.text: report for report in formulation.constraint_reports(solved)}
    for rule in study.rules:
        value = level(problem, rule, *parts)
        if not meets(value, rule, LIMIT_SLACK):
            yield f"{rule.text} is broken, at {value}"
        if rule.text in reports and not math.isclose(reports[rule.text].value, value, rel_tol=1e-9, abs_tol=1e-12):
            yield f"{rule.text} is reported as {reports[rule.text].value}, not {value}"
    cost = Rule("", "row", "<=", 0, 0.0, problem.site_cost, problem.person_cost)
    objective = level(problem, cost if study.goal == "cost" else replace(cost, kind="error"), *parts)
    if not math.isclose(objective, solved.status.objective, rel_tol=1e-9):
        yield f"the objective is {objective}, not {solved.status.objective}"


def _optimum_faults(solved, best, excess):
    if not solved.status.proved:
        yield f"not proved: the gap is {solved.status.gap}"
    if not -1e-5 <= excess <= solved.status.gap + 1e-5:
        yield f"{excess:.2e} above enumeration, with a gap of {solved.status.gap:.2e}"
    second = sorted([*best.values(), math.inf, math.inf])[1] / (solved.status.objective or 1) - 1
    if solved.status.objective and (second > 2 * PROOF if solved.tied else second < PROOF / 2):
        yield f"tied is {solved.tied}, and the second selection is {second:.2e} worse"


def _clash_faults(study, message):
    """The quoted rules must clash, each must be needed, and each bound that is offered must end the clash."""
    lines = [line.strip() for line in message.splitlines()]
    quoted = {rule.text: line for rule in study.rules for line in lines if line.startswith(rule.text)}
    rules = [rule for rule in study.rules if rule.text in quoted]

    def can_hold(rules):
        return bool(best_by_selection(study.problem, rules, "error", first=True))

    if can_hold(rules):
        yield f"these can hold: {message}"
    for rule in rules:
        others = [other for other in rules if other is not rule]
        if not can_hold(others):
            yield f"{rule.text} is not needed: {message}"
        if offered := re.search(r", to (\S+)\)", quoted[rule.text]):
            bound = float(offered[1])
            nearer = bound + 1e-3 * max(abs(bound), 1e-2 * abs(rule.bound)) * np.sign(rule.bound - bound)
            if not can_hold([*others, replace(rule, bound=bound)]):
                yield f"{bound} does not mend {rule.text}: {message}"
            if can_hold([*others, replace(rule, bound=nearer)]):
                yield f"{nearer} is enough for {rule.text}: {message}"
