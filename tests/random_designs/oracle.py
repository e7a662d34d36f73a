"""SLOPE and the expected error of any design, from the rows, by the formulas of docs/method.md.

Nothing here imports slopeopt's calculations. Designs come as stacks, one to a row.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from error_by_hand import errors

from random_designs.problem import COMBINES
from random_designs.simplex import JOINT_GRID_STEPS, Simplex


@dataclass(frozen=True)
class Arm:
    """One arm of one site, by stratum. A stratum that the site lacks has zeros."""

    rows: np.ndarray
    effective_rows: np.ndarray
    shares: np.ndarray
    means: np.ndarray
    covariances: np.ndarray
    linearised: np.ndarray  # The sampling covariance of the stratum's weighted means.

    @classmethod
    def of(cls, values, weights, strata, count):
        """``strata`` numbers each row's stratum, of ``count``."""
        size = values.shape[1]
        arm = cls(*np.zeros((3, count)), np.zeros((count, size)), *np.zeros((2, count, size, size)))
        for x in np.unique(strata):
            y, a = values[strata == x], weights[strata == x]
            arm.rows[x], arm.effective_rows[x] = len(y), a.sum() ** 2 / (a**2).sum()
            arm.shares[x] = a.sum() / weights.sum()
            arm.means[x] = np.average(y, axis=0, weights=a)
            arm.covariances[x] = np.cov(y.T, aweights=a)
            influence = a[:, None] * (y - arm.means[x]) / a.sum()
            arm.linearised[x] = len(y) / (len(y) - 1) * influence.T @ influence
        return arm

    def variances(self, indices):
        """Indices by strata."""
        return np.einsum("di,xij,dj->dx", indices, self.covariances, indices)

    def total_covariance(self, q):
        deviations = self.means - q @ self.means
        return np.tensordot(q, self.covariances, 1) + deviations.T * q @ deviations


def _ratio(top, bottom):
    """0 / 0 is 0, and anything else over 0 is infinite."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(top > 0, top / bottom, 0.0)


class Oracle:
    """``simplices`` has, for each site that a joint design can pick, its index and its mix. Else one, under None."""

    def __init__(self, problem):
        self.problem, rows, count = problem, problem.rows, len(problem.strata)
        values, sites, treated = rows[problem.outcomes].to_numpy(), rows.site.to_numpy(), rows.treated.to_numpy()
        weights = rows.weight.to_numpy() if problem.weighted else np.ones(len(rows))
        strata = np.array([problem.strata.index(name) for name in rows.group.tolist()])
        if problem.standardized:
            values = values / np.sqrt(np.cov(values[treated == 0].T, aweights=weights[treated == 0]).diagonal())
        self.equal_index = np.full((1, len(problem.outcomes)), 1 / len(problem.outcomes))
        self.arms, self.site_shares = {}, {}
        for site in set(sites):
            self.site_shares[site] = np.bincount(strata[sites == site], weights[sites == site], count)
            for arm in (0, 1):
                kept = (sites == site) & (treated == arm)
                self.arms[site, arm] = Arm.of(values[kept], weights[kept], strata[kept], count)
        if problem.question == "joint":
            self.simplices = {
                site: (self._indices([(site, problem.targets[0])]), self._mixes(site)) for site in problem.sources
            }
        elif problem.question == "index":
            self.simplices = {None: (self._indices(problem.pairs),)}
        else:
            self.simplices = {None: (self._sites() if problem.question in COMBINES else self._mixes(*problem.sources),)}

    def transported(self, site):
        return [self.arms[site, treated] for treated in ((1, 0) if self.problem.contrast else (1,))]

    def target_shares(self, target, sources):
        """Trimmed to the strata that one of the sources has."""
        q = self.site_shares[target] if isinstance(target, str) else np.array([target[x] for x in self.problem.strata])
        q = q * np.any([self.arms[site, 1].rows > 0 for site in sources], axis=0)
        return q / q.sum()

    def _simplex(self, names, default_baseline, own, present=None, **whole):
        problem = self.problem
        baseline = np.array([problem.baseline[name] for name in names]) if problem.baseline else default_baseline
        return Simplex(
            names=names,
            baseline=baseline / baseline.sum(),
            costs=np.array([problem.costs[name] for name in names]),
            remote=np.array([1.0 * problem.remote[name] for name in names]),
            present=np.ones(len(names), dtype=bool) if present is None else present,
            own=own,
            unit=problem.unit,
            cost_unit=problem.cost_unit,
            steps=JOINT_GRID_STEPS[len(names)] if problem.question == "joint" else None,
            **whole,
        )

    def _indices(self, pairs):
        effects, totals = [], []
        for source, target in pairs:
            q = self.target_shares(target, [source])
            effects.append(q @ (self.arms[source, 1].means - self.arms[source, 0].means))
            totals.append(sum(arm.total_covariance(q) for arm in self.transported(source)))

        def correlation(w):
            b = simplex.baseline
            return np.min([w @ t @ b / np.sqrt((w @ t * w).sum(axis=1) * (b @ t @ b)) for t in totals], axis=0)

        own = {"effect": lambda w: (w @ np.transpose(effects)).min(axis=1), "correlation": correlation}
        simplex = self._simplex(self.problem.outcomes, self.equal_index[0], own)
        return simplex

    def _mixes(self, site):
        """A joint design lists every stratum. Recruitment lists those of its source."""
        problem, present = self.problem, self.arms[site, 1].rows > 0
        listed = present | (problem.question == "joint")

        def ess(w):
            return 1 / np.max([_ratio(w**2, arm.shares[listed]).sum(axis=1) for arm in self.transported(site)], axis=0)

        names = [stratum for stratum, is_listed in zip(problem.strata, listed, strict=True) if is_listed]
        reference = self.target_shares(problem.targets[0], [site])
        return self._simplex(names, reference[listed], {"ess": ess}, present[listed], people=problem.people)

    def _sites(self):
        problem = self.problem
        rows = np.array([sum(arm.rows.sum() for arm in self.transported(site)) for site in problem.sources])
        q = self.target_shares(problem.targets[0], problem.sources)

        def ess(w):
            return 1 / np.max([_ratio(q**2, mass.sum(axis=1)).sum(axis=1) for _, mass in self._stacked(w)], axis=0)

        own = {"ess": ess} if problem.question == "pooled" else {}
        return self._simplex(problem.sources, rows, own, choose=problem.choose, site_rows=rows)

    def _stacked(self, w):
        """For each arm, its sites, and each cell's share of its pooled rows: designs by sites by strata."""
        site_rows = [sum(arm.rows.sum() for arm in self.transported(site)) for site in self.problem.sources]
        for arms in zip(*map(self.transported, self.problem.sources), strict=True):
            # Whole sites bring each arm's rows as they are. A free mixture has the same weights in both arms.
            sizes = w * [arm.rows.sum() for arm in arms] / site_rows if self.problem.choose else w
            yield arms, (sizes / sizes.sum(axis=1, keepdims=True))[:, :, None] * [arm.shares for arm in arms]

    def _variances(self, site, indices):
        return sum(arm.variances(indices) for arm in self.transported(site))

    def _pooled_slope(self, w):
        slope, q = 0.0, self.target_shares(self.problem.targets[0], self.problem.sources)
        for arms, mass in self._stacked(w):
            portions = _ratio(mass, mass.sum(axis=1, keepdims=True))
            means = np.array([arm.means @ self.equal_index[0] for arm in arms])
            variances = np.array([arm.variances(self.equal_index)[0] for arm in arms])
            pooled_means = (portions * means).sum(axis=1, keepdims=True)
            slope = slope + (portions * (variances + (means - pooled_means) ** 2)).sum(axis=1) @ q
        return slope

    def pair_slopes(self, indices):
        """Pairs by indices."""
        return np.array([self._variances(s, indices) @ self.target_shares(t, [s]) for s, t in self.problem.pairs])

    def slope(self, site, *stacks):
        """For a joint design, indices by mixes."""
        problem, w = self.problem, stacks[0]
        match problem.question:
            case "joint":
                return self._variances(site, w) @ stacks[1].T
            case "index":
                return self.pair_slopes(w).max(axis=0)
            case "recruitment":
                (source,) = problem.sources
                return w @ self._variances(source, self.equal_index)[0, self.arms[source, 1].rows > 0]
            case "pooled":
                return self._pooled_slope(w)
        parts = w * self.pair_slopes(self.equal_index)[:, 0]
        return parts.sum(axis=1) if problem.question == "averaged" else np.linalg.norm(parts, axis=1)

    def error(self, w):
        problem, (source, *_), (target, *_) = self.problem, self.problem.sources, self.problem.targets
        if problem.question in COMBINES:
            q = self.target_shares(target, problem.sources)
            return errors(self._cell_table(), w, q, problem.question, **problem.violation)[1]
        present = self.arms[source, 1].rows > 0
        indices, q = self.equal_index, w
        if problem.question == "index":
            indices, q = w, self.target_shares(target, [source])[present]
        arms = self.transported(source)
        kish = sum(arm.variances(indices)[:, present] / arm.effective_rows[present] for arm in arms)
        linearised = sum(np.einsum("di,xij,dj->dx", indices, arm.linearised[present], indices) for arm in arms)
        sampling = np.maximum((q**2 * kish).sum(axis=1), (q**2 * linearised).sum(axis=1))
        return np.sqrt(sampling + 2 * problem.violation["size"] ** 2 * self.slope(None, w))

    def _cell_table(self):
        arms = [self.arms[site, 1] for site in self.problem.sources]
        cells = [
            (s, x, arm.rows[x], 0.0, np.sqrt(arm.variances(self.equal_index)[0, x]))
            for s, arm in enumerate(arms)
            for x in range(len(self.problem.strata))
        ]
        return pd.DataFrame(cells, columns=["site", "group", "n", "mean", "sd"])

    def objective(self, site, *stacks, pair_optima=None):
        """Regret needs each pair's own least SLOPE. Without those it gives the worst case."""
        if self.problem.violation:
            return self.error(*stacks)
        if pair_optima is not None:
            return (self.pair_slopes(*stacks) - np.array(pair_optima)[:, None]).max(axis=0)
        if self.problem.across == "average":
            return self.pair_slopes(*stacks).mean(axis=0)
        return self.slope(site, *stacks)

    def allowed(self, constraints, *, whole=True, within_tolerance=False):
        """By site, the enumerated designs of each part that meet the constraints. Sites with none are left out."""
        found = {}
        for site, simplices in self.simplices.items():
            stacks = []
            for part, simplex in enumerate(simplices):
                w = simplex.designs() if whole else np.vstack([simplex.designs(), simplex.free_designs()])
                own = [each for each in constraints if each.part == part]
                stacks.append(w[simplex.meets(own, w, within_tolerance=within_tolerance)])
            if all(map(len, stacks)):
                found[site] = stacks
        return found
