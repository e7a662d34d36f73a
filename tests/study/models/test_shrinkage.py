"""The amounts of shrinkage, against the moments of the chi-squared and Wishart laws."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from makers import shares, summary_study

from slopeopt import Study, design_index, slope


def shrunk_variances(variances, n):
    sites = [f"s{i:03}" for i in range(len(variances))]
    table = pd.DataFrame({"site": sites, "n": n, "mean": 0.0, "sd": np.sqrt(variances)})
    study = Study(summary=table, site="site", shrink=True)
    return slope(study, target={"shares": {"all": 1}}, violation=0).rows.slope.to_numpy()


def test_empirical_bayes_in_a_worked_example():
    """Four variances on 10 degrees of freedom pool to 3, and their ratios to that have the sum of squares 34 / 9.

    A ratio's true variance v and its noise 2 (1 + v) / 10 give 10 * 34 / 9 = 4 * 10 v + 3 * 2 (1 + v), so v = 143 / 207
    and the noise is 70 / 207. A cell keeps 143 / (143 + 70) of its distance from the pool.
    """
    variances = np.array([1.0, 1.0, 2.0, 8.0])
    assert shrunk_variances(variances, 11) == pytest.approx(3 + 143 / 213 * (variances - 3))


@pytest.mark.slow
def test_empirical_bayes_is_the_regression_of_simulated_true_variances_on_their_estimates():
    rng = np.random.default_rng(0)
    true = rng.uniform(0.2, 1.8, 800)
    seen = true * rng.chisquare(8, 800) / 8
    kept = np.polyfit(seen, shrunk_variances(seen, 9), 1)[0]
    assert kept == pytest.approx(np.polyfit(seen, true, 1)[0], abs=0.07)


def wishart_covariance(matrix):
    """cov(S_ij, S_kl) on one degree of freedom, between the flattened entries."""
    entries = list(product(range(len(matrix)), repeat=2))
    return np.array(
        [[matrix[i, k] * matrix[j, m] + matrix[i, m] * matrix[j, k] for k, m in entries] for i, j in entries]
    )


@pytest.mark.parametrize("arms", [1, 2])
def test_ledoit_wolf_counts_only_the_noise_that_the_target_does_not_share(arms):
    """Every cell has one covariance, so empirical Bayes changes nothing."""
    q, n, sd = np.array([0.7, 0.3]), np.array([41, 21]), np.array([1.0, 1.3, 1.7])
    cell = np.outer(sd, sd) * [[1, 0.5, 0.1], [0.5, 1, 0.3], [0.1, 0.3, 1]]
    columns = {f"mean_{name}": 0.0 for name in "abc"} | {"sd_a": sd[0], "sd_b": sd[1], "sd_c": sd[2]}
    table = pd.DataFrame({"site": "s", "group": ["g0", "g1"] * 2, "treated": [1, 1, 0, 0], "n": [*n, *n]})
    table = table.assign(**columns, cor_a_b=0.5, cor_a_c=0.1, cor_b_c=0.3)
    study = summary_study(table, treatment="treated", contrast=arms == 2, standardize="none", shrink=True)
    found = design_index(study, target=shares(*q))

    exchangeable = np.column_stack([np.eye(3).ravel(), np.ones(9)])
    projection = exchangeable @ np.linalg.pinv(exchangeable)
    target = (projection @ cell.ravel()).reshape(3, 3)
    unshared = np.trace(wishart_covariance(cell)) - np.trace(projection @ wishart_covariance(target))
    amount = arms * (q**2 @ (1 / (n - 1))) * unshared / np.sum((arms * (cell - target)) ** 2)
    assert 0.05 < amount < 0.5 and found.pairs.shrinkage[0] == pytest.approx(amount)
    w = found.weights.to_numpy()
    assert found.slope == pytest.approx(arms * w @ ((1 - amount) * cell + amount * target) @ w)
