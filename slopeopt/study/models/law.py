"""What every model of the outcomes given covariates provides, for one site and one arm."""

from abc import ABC, abstractmethod
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt.study.contrast import ArmContrast
from slopeopt.study.data.covariates import Points
from slopeopt.study.models.population import Population
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix

_MOST_STOOD_IN = 0.05  # A share of the target. Stand-ins do not vary, so more would hide real sampling error.


@dataclass(frozen=True)
class Moments:
    """In raw units: the transported mean, E_Q cov(Y | X), and the conditional means with their shares."""

    mean: Array
    within: Array
    means: Array
    shares: Array

    @cached_property
    def between(self) -> Array:
        """cov_Q of the conditional means."""
        centred = self.means - self.shares @ self.means
        return (centred.T * self.shares) @ centred


@dataclass(frozen=True)
class Reweighted:
    """A source's analysed rows, weighted by the density ratio to a target. ``rows`` are positions in the sample."""

    rows: Array
    points: Points
    outcomes: Array
    shares: Array


@dataclass(frozen=True)
class RowRegression:
    """A regression of some rows on an effect for each ``level``, and on ``terms``, which is dense or sparse.

    ``rows`` are places in the sample. Two arms that are fitted together have a regression of the same ``name``.
    """

    name: Hashable
    rows: Array
    level: Array
    terms: Any
    levels_are_blocks: bool = False

    @classmethod
    def of_levels(cls, name: Hashable, rows: Array, level: Array) -> "RowRegression":
        return cls(name, rows, level, np.zeros((len(rows), 0)))


@dataclass(frozen=True)
class Linearisation:
    """The sampling error that one regression gives a law's coefficients, to first order: hat' residuals.

    ``hat`` is the regression's rows by coefficients, dense or sparse, and ``residuals`` is those rows by outcomes.
    """

    model: RowRegression
    hat: Any
    residuals: Array


class Law(ABC):
    """The law of Y given X at one site and arm. ``rows`` counts its rows, and ``notes`` are warnings from the fit.

    Under strata the three estimators are one formula, so ``estimator`` stays "regression". ``site`` is quoted.
    """

    estimator = "regression"
    contrast: ArmContrast
    site: str
    rows: float
    notes: list[str]

    @abstractmethod
    def reaches(self, points: Points) -> Array:
        """Return the mask of points at which the source has enough rows to estimate the law."""

    @abstractmethod
    def means(self, points: Points) -> Array:
        """E(Y | x), points by outcomes."""

    @abstractmethod
    def covariances(self, points: Points) -> Array:
        """cov(Y | x), points by outcomes by outcomes."""

    @abstractmethod
    def moments(self, mix: Mix) -> Moments:
        """The transported moments, by the study's estimator."""

    @abstractmethod
    def population(self, index: Index, mix: Mix, coarse: bool = False) -> Population:
        """Return the transported distribution of an index.

        If ``coarse``, the result has no density, and under a regression keeps only the first three moments.
        """

    @abstractmethod
    def source_shares(self, mix: Mix) -> Array:
        """Return p(x), the source's own share at each of the mix's points."""

    @abstractmethod
    def reweighted(self, mix: Mix) -> Reweighted | None:
        """Return the analysed rows weighted by the density ratio to a mix, or None for a summary table."""

    @abstractmethod
    def cell_rows(self, points: Points) -> Array:
        """The effective sample size of the variance at each point."""

    @abstractmethod
    def standard_residuals(self, index: Index) -> tuple[Array, Array]:
        """The index's residuals over their fitted SDs, and their shares of the rows."""

    @abstractmethod
    def linearise(self) -> list[Linearisation]:
        """Return the parts that sum to the error of the coefficients of the conditional means. Not for a summary."""

    @abstractmethod
    def coefficient_basis(self, points: Points) -> Array:
        """Points by coefficients: the conditional means as linear functions of those coefficients."""

    @abstractmethod
    def stand_ins(self, points: Points) -> Array | None:
        """Return the mask of points that a resample reaches only by borrowing from the data as given, or None."""

    def usable(self, mix: Mix) -> Array:
        """Return the mask of points that the law reaches. Stand-ins count only if they are at most 5% of the mix."""
        reached, stand_ins = self.reaches(mix.points), self.stand_ins(mix.points)
        return reached if stand_ins is None or mix.shares @ stand_ins <= _MOST_STOOD_IN else reached & ~stand_ins

    def partial_shares(self, mix: Mix) -> Array:
        """p(x) where the source has overlap, and 0 elsewhere, for a source that need not cover the mix alone."""
        return self.source_shares(mix) * self.usable(mix)

    def variances(self, index: Index, points: Points) -> Array:
        return index.variance(self.covariances(points))

    def mean_covariances(self, points: Points) -> Array:
        """The sampling covariance of each point's mean, for independent rows: points by outcomes by outcomes."""
        return divide(self.covariances(points), self.cell_rows(points)[:, None, None])

    def variances_beyond_rows(self, points: Points) -> Array:
        """The sampling variance of each point's mean that no row's residual shows: that of a ratio's halves."""
        return np.zeros(points.size)

    def noise(self, mix: Mix) -> float:
        """One over the degrees of freedom behind the transported covariance."""
        return float(mix.shares**2 @ (1 / np.maximum(self.cell_rows(mix.points) - 1, 1)))
