"""What an answer must satisfy. Each check yields a line for every fault that it finds."""

from dataclasses import dataclass

import numpy as np

from random_designs.asking import ask
from random_designs.generator import draw_problem
from random_designs.oracle import Oracle
from random_designs.problem import Problem
from random_designs.restating import restate

OPTIMALITY_GAP = 1e-4  # Relative to the objective: what "optimal" promises.
VALUE_TOLERANCE = 1e-8  # Relative: between a reported SLOPE or objective and the oracle's at the same weights.


@dataclass(frozen=True)
class Verdict:
    problem: Problem
    status: str
    faults: list[str]


def check_seed(seed):
    problem = draw_problem(seed)
    twin = restate(problem, seed)
    answer, twin_answer = ask(problem), ask(twin)
    faults = [
        *answer_faults(problem, answer),
        *(f"restated: {fault}" for fault in answer_faults(twin, twin_answer)),
        *invariance_faults(problem, answer, twin, twin_answer),
    ]
    return Verdict(problem, answer["status"], faults)


def answer_faults(problem, answer):
    oracle = Oracle(problem)
    if answer["status"] == "error":
        yield answer["message"]
    elif answer["status"] == "clash":
        yield from _clash_faults(problem, oracle, answer["message"])
    else:
        points = answer["frontier"] if problem.frontier else []
        returned = [each for each in (answer, *points) if each["slope"] is not None]
        yield from _design_faults(problem, oracle, answer, returned)
        yield from _report_faults(problem, oracle, answer)
        if problem.frontier and (not points or (problem.at and problem.at != [each["bound"] for each in points])):
            yield "the frontier lacks points that were asked for"
        for point in points:
            faults = _point_faults(problem.at_frontier_bound(point["bound"]), oracle, point, returned)
            yield from (f"frontier at {point['bound']!r}: {fault}" for fault in faults)


def invariance_faults(problem, answer, twin, twin_answer):
    if answer["status"] != twin_answer["status"]:
        yield f"restating changes the status from {answer['status']} to {twin_answer['status']}"
    elif answer["status"] == "optimal":
        first, second = answer["objective"] / problem.objective_unit, twin_answer["objective"] / twin.objective_unit
        size = answer["slope"] / problem.objective_unit if problem.minimises_regret else max(first, second)
        if not abs(first - second) <= OPTIMALITY_GAP * size:
            yield f"restating changes the optimum from {first:.8g} to {second:.8g}"


def _read_design(oracle, answer):
    """The site, and each set of weights as a stack of one design."""
    site, keys = (answer["source"], ["index", "recruitment"]) if None not in oracle.simplices else (None, ["weights"])
    parts = zip(keys, oracle.simplices[site], strict=True)
    return site, [np.array([[answer[key][name] for name in simplex.names]]) for key, simplex in parts]


def _broken(oracle, constraints, answer, *, within_tolerance=True):
    site, stacks = _read_design(oracle, answer)
    for each in constraints:
        simplex, w = oracle.simplices[site][each.part], stacks[each.part]
        if not simplex.meets([each], w, within_tolerance=within_tolerance)[0]:
            yield f"breaks {each.text}, at {simplex.level(each, w)[0]:.15g}"


def _design_faults(problem, oracle, answer, returned):
    site, stacks = _read_design(oracle, answer)
    for simplex, w in zip(oracle.simplices[site], stacks, strict=True):
        if not simplex.is_design(w[0]):
            yield f"{w[0]} is not a design of the kind asked for"
    yield from _broken(oracle, problem.requirements, answer)
    slope = oracle.slope(site, *stacks).item()
    if not abs(answer["slope"] - slope) <= VALUE_TOLERANCE * slope:
        yield f"reports the SLOPE {answer['slope']:.10g} for {slope:.10g}"

    allowed = list(oracle.allowed(problem.requirements).items())
    rivals = [_read_design(oracle, each) for each in returned if _is_allowed(problem, oracle, each)]
    low = high = None
    if problem.minimises_regret:
        low, high = yield from _bracket_pair_optima(problem, oracle, [(site, stacks), *allowed])

    def least(designs, pair_optima=low):
        values = [oracle.objective(site, *stacks, pair_optima=pair_optima).min() for site, stacks in designs]
        return np.min(values, initial=np.inf)

    # A regret is a difference from optima that are themselves proved only to the gap.
    value, margin = answer["objective"], OPTIMALITY_GAP * max(high or [0.0])
    lowest, highest = least([(site, stacks)], high), least([(site, stacks)])
    if not lowest - margin - VALUE_TOLERANCE * value <= value <= highest + margin + VALUE_TOLERANCE * value:
        yield f"reports the objective {value:.10g} for {highest:.10g}"
    gap, best = OPTIMALITY_GAP if answer["status"] == "optimal" else answer["gap"], least([*allowed, *rivals])
    if gap is not None and not best >= value * (1 - gap) - margin:
        yield f"is {answer['status']} at {value:.8g} with the gap {answer['gap']}, but {best:.8g} is allowed"
    if "bound" in answer and not least(rivals) >= value * (1 - OPTIMALITY_GAP) - margin:
        yield f"is at {value:.8g}, but another returned design is allowed there, at {least(rivals):.8g}"


def _is_allowed(problem, oracle, answer):
    return not any(_broken(oracle, problem.requirements, answer, within_tolerance=False))


def _bracket_pair_optima(problem, oracle, known):
    """Return a lower and an upper bound on each pair's own least SLOPE, which a grid alone would miss.

    Each pair is solved alone, and checked like any other answer. The bounds meet, unless that design breaks a
    constraint by any amount, as it may the effect() or correlation() of another pair.
    """
    low, high = [], np.min([oracle.pair_slopes(*stacks).min(axis=1) for _, stacks in known], axis=0).tolist()
    for i, pair in enumerate(problem.pairs):
        alone = problem.for_pair(*pair)
        answer = ask(alone)
        yield from (f"one pair alone: {fault}" for fault in answer_faults(alone, answer))
        low.append(answer["slope"] if answer["status"] == "optimal" else 0.0)
        if "slope" in answer and _is_allowed(problem, oracle, answer):
            high[i] = answer["slope"]
    return low, high


def _report_faults(problem, oracle, answer):
    site, stacks = _read_design(oracle, answer)
    if [each["text"] for each in answer["constraints"]] != [each.text for each in problem.constraints]:
        yield "does not report the constraints as given"
        return
    for constraint, report in zip(problem.constraints, answer["constraints"], strict=True):
        simplex, w = oracle.simplices[site][constraint.part], stacks[constraint.part]
        level = simplex.level(constraint, w)[0]
        if report["value"] is None or not abs(report["value"] - level) <= simplex.tolerance(constraint, w)[0]:
            yield f"reports {constraint.text} at {report['value']} for {level:.15g}"
    if problem.people:
        counts = {name: round(weight * problem.people) for name, weight in answer["weights"].items()}
        if answer["counts"] != counts or sum(counts.values()) != problem.people:
            yield f"the counts {answer['counts']} are not the weights of {problem.people} people"


def _point_faults(problem, oracle, point, returned):
    if point["slope"] is not None:
        yield from _design_faults(problem, oracle, point, returned)
    elif point["status"] != "infeasible":
        yield f"the point is {point['status']}"
    elif oracle.allowed(problem.requirements) or any(_is_allowed(problem, oracle, each) for each in returned):
        yield "a false clash: a design is allowed"


def _clash_faults(problem, oracle, message):
    if message.startswith("No bound in the frontier"):
        allowed = oracle.allowed(problem.requirements).get(None)
        if allowed and np.isfinite(oracle.simplices[None][0].level(problem.frontier, *allowed)).any():
            yield f"a false clash: {message}"
        return
    if oracle.allowed(problem.requirements):
        yield f"a false clash: {message!r}"
        return
    lines = {line.strip().split("    (")[0] for line in message.splitlines() if line.startswith("  ")}
    wholeness = {f"choose = {problem.choose}", f"n = {problem.people} whole people"}
    named, whole = [each for each in problem.requirements if each.text in lines], bool(lines & wholeness)
    if not named or lines - wholeness - {each.text for each in named}:
        yield f"the clash does not name what was asked: {message!r}"
    elif oracle.allowed(named, whole=whole):
        yield f"the constraints named do not clash: {message!r}"
    elif whole and oracle.simplices[None][0].exhaustive:
        for spared in named:
            if not oracle.allowed([each for each in named if each is not spared], within_tolerance=True):
                yield f"the clash does not need {spared.text}: {message!r}"
