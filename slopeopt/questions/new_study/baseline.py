"""The baseline of a new study: sites drawn at random, with its squared error and its cost as expectations."""

import math
from functools import cache

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.model import DEFAULT_LEVEL, ExpectedError
from slopeopt.questions.new_study.answer import RandomBaseline
from slopeopt.questions.new_study.problem import StudyPlan, StudyProblem

_ROUNDING = 1e-9  # Relative: in a total variance that matches the design's, and in chances that follow the target.
_LEAST_SHARE = 0.01  # The candidates' share of the target. Under it, taking the other sites from C t loses digits.


class RandomSites:
    """Draws without replacement from the N candidates of a ``pool``, with the chances m.

    The k sites drawn and the r reused ones have equal weights. So the new sites' weights have the mean k m / (k + r)
    and the covariance k (N - k) / ((N - 1) (k + r)^2) (diag(m) - m m'). The products with C do not depend on k.
    """

    def __init__(self, problem: StudyProblem, follows_target: bool) -> None:
        covariance, target, reused = problem.covariance, problem.target, np.flatnonzero(problem.reused)
        sizes = problem.candidates * (target if follows_target else 1.0)
        self._problem, self._reused, self._pool = problem, reused, np.flatnonzero(sizes)
        chances = sizes / (sizes.sum() or 1.0)
        self._chances = chances[self._pool]
        times_chances = _times_chances(problem, chances)
        self._m_m, self._m_target = chances @ times_chances, chances @ covariance.times_target
        self._m_reused, self._reused_target = times_chances[reused].sum(), covariance.times_target[reused].sum()
        self._reused_reused = covariance.among(reused).sum()

    def _mean(self, values: Array) -> float:
        """Return the expectation of a value at one drawn site."""
        return float(self._chances @ values[self._pool])

    def variances(self, k: Array, people: float) -> tuple[Array, Array]:
        """Return the expected sampling and violation variances of k sites, for each k, with ``people`` at each."""
        problem, pool, count = self._problem, len(self._pool), k + len(self._reused)
        of_one = self._mean(problem.fixed_variance) + self._mean(problem.person_variance) / people
        sampling = (k * of_one + problem.fixed_variance[self._reused].sum()) / count**2
        spread = k * (pool - k) / max(pool - 1, 1) * (self._mean(problem.covariance.diagonal) - self._m_m)
        squared = (k**2 * self._m_m + 2 * k * self._m_reused + self._reused_reused + spread) / count**2
        with_target = (k * self._m_target + self._reused_target) / count
        return sampling, squared - 2 * with_target + problem.covariance.target_variance

    def cost(self, k: int, people: float) -> float:
        return k * (self._mean(self._problem.site_cost) + people * self._mean(self._problem.person_cost))


def _times_chances(problem: StudyProblem, chances: Array) -> Array:
    """Return C m. Where m is the target less a few sites, C t is in hand, and only those sites' columns are read."""
    covariance, target = problem.covariance, problem.target
    others = target * ~problem.candidates
    share = 1 - others.sum()
    follows_target = share >= _LEAST_SHARE and np.allclose(share * chances, target - others, rtol=_ROUNDING, atol=0)
    if follows_target and np.count_nonzero(others) < np.count_nonzero(chances):
        return (covariance.times_target - covariance.times(others)) / share
    return covariance.times(chances)


def random_baseline(problem: StudyProblem, plan: StudyPlan) -> RandomBaseline:
    """Return the baseline with as many new sites as the plan, which share the plan's people equally.

    The chances follow the target where more candidates have weight in it than are drawn, and are otherwise equal.
    """
    k = int(plan.chosen.sum())
    people = float(plan.people.sum()) / k if k else 1.0
    in_target = int(np.count_nonzero(problem.target[problem.candidates]))
    draws = cache(lambda follows_target: RandomSites(problem, follows_target))

    def sites_to_match() -> int | None:
        most_variance = problem.total_variance(plan) * (1 + _ROUNDING)
        every = np.arange(1.0, problem.candidates.sum() + 1)
        for follows_target in (True, False):
            if len(counts := every[(every < in_target) == follows_target]):
                sampling, violation = draws(follows_target).variances(counts, people)
                if len(matching := counts[sampling + violation <= most_variance]):
                    return int(matching[0])
        return None

    sampling, violation = draws(k < in_target).variances(np.array(k), people)
    return RandomBaseline(
        error=ExpectedError.of(float(sampling), float(violation), None, math.inf, DEFAULT_LEVEL),
        cost=draws(k < in_target).cost(k, people),
        sites_to_match=sites_to_match() if k else None,
    )
