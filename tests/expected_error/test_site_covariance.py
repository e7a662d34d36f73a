"""The sites' covariance, against the dense matrix that its formula gives."""

import numpy as np
import pytest
from simulated_plans import dense_covariance, dense_kernel

from slopeopt.expected_error.site_covariance import SiteCovariance, SiteKernel
from slopeopt.expected_error.violation import Violation


def kernel_of(size, attributes=3):
    rng = np.random.default_rng(size)
    z = rng.normal(size=(size, attributes)).round(1)
    z[-1] = z[0]
    return SiteKernel(z, rng.dirichlet(np.ones(size)))


@pytest.mark.parametrize(("size", "attributes"), [(9, 3), (9, 0), (900, 3), (500, 1)])
def test_products_match_the_dense_kernel(size, attributes):
    kernel = kernel_of(size, attributes)
    dense, sites = dense_kernel(kernel.z), np.arange(1, size, 2)
    sparse = np.where(np.arange(size) % 4 == 0, np.linspace(-1, 2, size), 0.0)
    assert kernel.times_target == pytest.approx(dense @ kernel.target)
    assert kernel.times(sparse) == pytest.approx(dense @ sparse)
    assert kernel.diagonal == pytest.approx(dense.diagonal())
    assert kernel.times_among(sites, 1 / sites) == pytest.approx(dense[np.ix_(sites, sites)] @ (1 / sites))


@pytest.mark.parametrize(("size", "attributes", "most_rank"), [(9, 3, 20), (9, 0, 20), (60, 3, 10), (60, 1, 50)])
def test_a_factor_leaves_a_positive_semidefinite_rest(size, attributes, most_rank):
    kernel = kernel_of(size, attributes)
    factor, residual = kernel.factor(np.arange(size), most_rank)
    rest = dense_kernel(kernel.z) - factor @ factor.T
    assert factor.shape[1] <= most_rank and np.linalg.eigvalsh(rest).min() > -1e-10
    assert residual == pytest.approx(rest.diagonal(), abs=1e-10)
    assert residual.any() == (most_rank == 10)


def test_the_covariance_follows_its_formula():
    kernel, slopes = kernel_of(7), np.arange(1.0, 8.0)
    violation = Violation(size=0.2, slope_share=0.25, similarity=0.3, fitted=False)
    covariance = SiteCovariance.of(violation, slopes, kernel)
    dense = np.diag(0.04 * (0.75 * 4 + 0.25 * slopes)) + 0.09 * 4 * dense_kernel(kernel.z)
    weights, sites = np.array([0.5, 0, 0.2, 0, 0, 0, 0.3]), np.array([0, 2, 6])
    gap = weights - kernel.target
    assert dense_covariance(covariance) == pytest.approx(dense)
    assert covariance.among(sites) == pytest.approx(dense[np.ix_(sites, sites)])
    assert covariance.diagonal == pytest.approx(dense.diagonal())
    assert covariance.times(weights) == pytest.approx(dense @ weights)
    assert covariance.column(2) == pytest.approx(dense[2])
    assert covariance.column(2, sites) == pytest.approx(dense[2, sites])
    assert covariance.violation_at(sites, weights[sites])[1] == pytest.approx(2 * (dense @ gap)[sites])
    assert covariance.violation_variance(weights) == pytest.approx(gap @ dense @ gap)
    assert covariance.scaled(2).violation_variance(weights) == pytest.approx(4 * gap @ dense @ gap)
