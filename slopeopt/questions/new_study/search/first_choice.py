"""A first choice of sites: greedily, at the relaxation's prices, and then mended if it breaks a row."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from slopeopt._utils.arrays import Array
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.optimize.tolerances import UNDERFLOW_GUARD
from slopeopt.questions.new_study.search.relaxation import RelaxedPlan
from slopeopt.questions.new_study.search.space import PlanSpace

_CERTAIN = 0.999  # A site with this chance in the relaxation is taken outright.
_ROW_PULL = 0.2  # Relative to a site's share of the objective: the penalty for being one site off a row's course.
_POOL = 40  # For each criterion, the sites that are offered first when a choice is mended.
_MOST_NODES = 2000  # Of the mending's branch and bound.


def greedy_order(space: PlanSpace, relaxed: RelaxedPlan, count: int, options: SolveOptions) -> Array:
    """Return up to ``count`` sites in the order in which they are picked, or more if more are required.

    Each pick keeps the weighted sites, and their use of each row, as near as it can to the relaxation's.
    """
    kernel, weights = space.covariance.kernel, relaxed.weights
    certain = space.required | (space.open & (relaxed.chances >= _CERTAIN))
    picks = sorted(np.flatnonzero(certain).tolist(), key=lambda site: (not space.required[site], relaxed.losses[site]))
    left = space.open & ~certain
    chances = relaxed.chances * left
    expected = max(chances.sum(), 1.0)
    usage = space.on_weights * weights + space.on_chosen + space.on_people * relaxed.people
    usage /= np.maximum(np.sqrt(usage**2 @ chances / expected), np.abs(usage).max(axis=1) / 1e3 + UNDERFLOW_GUARD)[
        :, None
    ]
    row_price = _ROW_PULL * relaxed.bound / max(relaxed.chances.sum(), 1.0)
    kernel_price = relaxed.prices.total * space.covariance.shared
    outright = kernel.times(weights * (certain | space.problem.reused))
    kernel_course, row_course = (
        (kernel.nearly_times(relaxed.chances * weights) - outright) / expected,
        usage @ chances / expected,
    )
    base = relaxed.losses + kernel_price * weights**2 * kernel.diagonal + row_price * (usage**2).sum(axis=0)
    base += space.tie_break * np.abs(base[space.open]).max(initial=relaxed.bound)
    kernel_drift, row_drift = np.zeros(space.size), np.zeros(len(usage))
    room = space.room(np.array(picks, dtype=int))
    only_fills = (space.reach >= 0).all(axis=1)
    while len(picks) < count and left.any() and options.remaining:
        kernel_drift -= kernel_course
        row_drift -= row_course
        scores = base + 2 * kernel_price * weights * kernel_drift + (2 * row_price * row_drift) @ usage
        fits = left & (space.reach[only_fills] <= room[only_fills, None]).all(axis=0)
        site = int(np.where(fits if fits.any() else left, scores, np.inf).argmin())
        picks.append(site)
        left[site] = False
        kernel_drift += weights[site] * kernel.column(site)
        row_drift += usage[:, site]
        room -= space.reach[:, site]
    rest = np.flatnonzero(left)
    rest = rest[np.argsort(relaxed.losses[rest], kind="stable")[: max(count - len(picks), 0)]]
    return np.concatenate([picks, rest]).astype(int)


def mended(space: PlanSpace, relaxed: RelaxedPlan, sites: Array, options: SolveOptions) -> Array | None:
    """Return new sites that can meet every row and bound, with few changes from these. None if HiGHS finds none."""
    candidates = np.flatnonzero(space.open)
    losses = relaxed.losses[candidates]
    criteria = [
        losses,
        *space.reach[:, candidates],
        *space.on_weights[:, candidates],
        *-space.on_weights[:, candidates],
    ]
    best = [candidates[np.lexsort((losses, criterion))[:_POOL]] for criterion in criteria]
    pool = np.unique(np.concatenate([sites, np.flatnonzero(space.required), *best])).astype(int)
    found = _nearest_allowed(space, relaxed, sites, pool, options)
    if found is None and len(pool) < len(candidates):
        return _nearest_allowed(space, relaxed, sites, candidates, options)
    return found


def _nearest_allowed(
    space: PlanSpace, relaxed: RelaxedPlan, sites: Array, pool: Array, options: SolveOptions
) -> Array | None:
    """Solve a mixed-integer linear programme in x, w and n over the pool and the reused sites."""
    columns = np.concatenate([pool, space.reused])
    size, is_reused = len(columns), space.problem.reused[columns]
    eye, diagonal = sparse.eye_array(size), sparse.diags_array
    rows = np.hstack([space.on_chosen[:, columns], space.on_weights[:, columns], space.on_people[:, columns]])
    # A cap of a billion would let a site that is out by HiGHS's tolerance have people.
    most_people = np.minimum(space.most_people, np.maximum(space.least_people, 100 * relaxed.people) + 1e4)[columns]
    within_bounds = sparse.block_array([
        [-space.most_weight * eye, eye, None],
        [space.limits.least_weight * eye, -eye, None],
        [diagonal(-most_people), None, eye],
        [diagonal(space.least_people[columns]), None, -eye],
    ])  # fmt: skip
    constraints = [
        LinearConstraint(within_bounds, ub=0),
        LinearConstraint(np.repeat([0.0, 1.0, 0.0], size), 1, 1),
        LinearConstraint(rows, np.where(space.equal, space.bounds, -np.inf), space.bounds),
    ]
    preference = np.argsort(np.argsort(relaxed.losses[columns])) / size / 2
    costs = np.where(np.isin(columns, sites), preference - 1, preference + 1) * ~is_reused
    answer = milp(
        np.append(costs, np.zeros(2 * size)),
        integrality=np.repeat([1, 0, 0], size),
        bounds=Bounds(np.append(space.required[columns], np.zeros(2 * size)), np.repeat([1, 1, np.inf], size)),
        constraints=constraints,
        options={"time_limit": max(options.remaining, 1.0), "node_limit": _MOST_NODES, "mip_rel_gap": 0.05},
    )
    return None if answer.x is None else pool[answer.x[: len(pool)] > 0.5]
