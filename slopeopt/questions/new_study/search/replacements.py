"""The candidates that could best take each chosen site's place."""

from collections.abc import Iterator

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.questions.new_study.limits import PlanLimits
from slopeopt.questions.new_study.problem import PlanGoal, StudyPlan, StudyProblem
from slopeopt.questions.new_study.search.descent import MOST_REWEIGHTED
from slopeopt.questions.new_study.search.fixed_sites import plan_at
from slopeopt.questions.new_study.search.moves import Handovers, Reweightings
from slopeopt.questions.new_study.search.progress import progress_of
from slopeopt.questions.new_study.search.site_set import SiteSet, SiteSolution, solve_sites
from slopeopt.questions.new_study.search.space import PlanSpace
from slopeopt.uncertainty.batches import one_blas_thread

_WANTED = 3
_EFFORT = 200  # The allowed swaps that are solved, over all places, if that gives each more than `_WANTED`.
_SHORTLIST = 30  # For each place, the fewest sites that are considered.
_MOST_ROUNDED = 10  # With more new sites than this, swaps are compared with their people unrounded.
_MOST_SOLVED = 100  # With more sites than this, the forecasts alone rank the swaps.


def replacements(problem: StudyProblem, limits: PlanLimits, goal: PlanGoal, plan: StudyPlan) -> dict[int, list[int]]:
    """Return, for each new site, up to three other candidates that can take its place within the limits, best first.

    The weights and people are chosen afresh. The best give the least error; but where the people are chosen for the
    least cost, every plan's error is at its cap, and the best give the least cost.
    """
    space, sites = PlanSpace(problem, limits, goal), np.flatnonzero(plan.chosen)
    if goal == "cost" and (space.least_people == space.most_people).all():
        space = PlanSpace(problem, limits, "error")
    found: dict[int, list[int]] = {int(site): [] for site in sites}
    if not (space.open & ~plan.chosen).any() or not len(sites):
        return found
    with one_blas_thread(), progress_of(problem, "Replacements", len(sites)) as advance:
        at = SiteSet(space, sites)
        people = np.maximum(plan.people[at.sites], 1)
        solution = at.solve(near=plan.weights[at.sites]) or at.evaluated(plan.weights[at.sites], people)
        witness = _Handover(at, solution.weights, people)
        for place, shortlist in enumerate(_shortlists(space, solution)):
            if len(at.sites) <= _MOST_SOLVED:
                best = _solved(space, solution, place, shortlist)
            else:
                best = shortlist[witness.allows(place, shortlist)].tolist()
            found[int(sites[place])] = best[:_WANTED]
            advance(1)
    return found


def _shortlists(space: PlanSpace, solution: SiteSolution) -> Iterator[Array]:
    """Yield, for each new site, the candidates with the best forecasts in its place, best first."""
    most = max(_SHORTLIST, _EFFORT // solution.count)
    if len(solution.sites) <= MOST_REWEIGHTED:
        entering, changes = Reweightings(space, solution, solution.prices).best_entries(most)
        yield from (entering[place][changes[place] < np.inf] for place in range(solution.count))
        return
    handovers = Handovers(space, solution, solution.prices)
    for site in solution.new_sites:
        changes = handovers.changes(site)[0]
        best = np.argpartition(changes, min(most, space.size) - 1)[:most]
        yield best[np.lexsort((best, changes[best]))][: np.isfinite(changes[best]).sum()]


def _solved(space: PlanSpace, solution: SiteSolution, place: int, shortlist: Array) -> list[int]:
    """Solve the first swaps on the shortlist that are allowed, and return their entering sites, best first."""
    others, values = np.delete(solution.new_sites, place), {}
    for site in shortlist.tolist():
        swapped = solve_sites(space, np.append(others, site))
        if swapped is not None and not swapped.excess and space.within_cap(swapped.variance):
            values[site] = swapped.value(space)
        if len(values) >= max(_EFFORT // solution.count, _WANTED + 1):
            break
    ranked = sorted(values, key=lambda site: (values[site], site))
    if solution.count > _MOST_ROUNDED:
        return ranked
    # Rounding never helps, so the unrounded value bounds what the sites further down can reach.
    whole: list[tuple[float, int]] = []
    for site in ranked:
        if len(whole) >= _WANTED and values[site] >= whole[_WANTED - 1][0]:
            break
        if (plan := plan_at(space, np.append(others, site))) is not None:
            whole = sorted([*whole, (space.value(plan), site)])
    return [site for _, site in whole]


class _Handover:
    """A quick proof that a swap is allowed: the entering site takes the leaving one's weight, and the limits hold.

    It tries the plan's people, then the least people at every site, then the most.
    """

    def __init__(self, at: SiteSet, weights: Array, people: Array) -> None:
        self.at, space = at, at.space
        self.gradient = space.violation_gradient(at.sites, weights)
        self.plans = []
        for everywhere in (None, space.least_people, space.most_people):
            plan = at.evaluated(weights, people if everywhere is None else everywhere[at.sites])
            self.plans.append((everywhere, plan, at.on_weights @ weights + at.on_people @ plan.people - at.sides))

    def allows(self, place: int, entering: Array) -> Array:
        space, leaving = self.at.space, self.at.sites[place]
        sites, allowed = np.append(leaving, entering), np.zeros(len(entering), dtype=bool)
        column = space.covariance.column(leaving, sites)
        for everywhere, plan, over in self.plans:
            w, same = plan.weights[place], np.full(len(sites), plan.people[place])
            n = same if everywhere is None else everywhere[sites]
            n = np.clip(n, space.least_people[sites], space.most_people[sites])
            sampling = w**2 * (space.fixed_variance[sites] + space.person_variance[sites] / n)
            total = sampling + w * self.gradient[sites] + w**2 * (space.covariance.diagonal[sites] - 2 * column)
            used = (space.on_weights[:, sites] * w + space.on_chosen[:, sites] + space.on_people[:, sites] * n).T
            allowed |= (
                space.meets(over + used[1:] - used[0]).all(axis=1)
                & (plan.variance + total[1:] - total[0] <= space.limits.most_total_variance)
                & (plan.sampling + sampling[1:] - sampling[0] <= space.limits.most_sampling_variance)
            )
        return allowed
