"""The expected error as a function of a design's weights."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import cast

from scipy.special import ndtri, stdtrit

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import WarningLog
from slopeopt.errors import UnknownViolationError
from slopeopt.expected_error.sampling import sampling_of
from slopeopt.expected_error.violation import FEWEST_SITES, Violation
from slopeopt.optimize.objectives import MaxOfPieces, Objective
from slopeopt.study.fit import Fit

DEFAULT_LEVEL = 0.95
MDE_FACTOR = float(ndtri(0.975) + ndtri(0.8))  # For 80% power in a two-sided test at 5%.
_FEW_CLUSTERS = 10
_LARGEST_LOG = 700.0  # The exponential of a larger one can overflow.


@dataclass(frozen=True)
class ExpectedError:
    """How far the estimate of the mean is likely to be from the target's own, as SDs in the outcome's units."""

    sampling: float
    """The error from the source's sample."""
    violation: float | None = None
    """The error from sites' departures from a common law. None where no violation is given or can be fitted."""
    total: float | None = None
    """sqrt(sampling^2 + violation^2)."""
    interval: list[float] | None = None
    """The interval for the target's own value. None without a violation or an estimate."""

    @classmethod
    def of(
        cls, sampling: float, violation: float | None, estimate: float | None, freedom: float, level: float
    ) -> "ExpectedError":
        """Build from the sampling and violation variances, with a t interval about the estimate."""
        sampling = max(sampling, 0.0)
        if violation is None:
            return cls(math.sqrt(sampling))
        violation = max(violation, 0.0)
        total, interval = math.sqrt(sampling + violation), None
        if estimate is not None and math.isfinite(estimate):
            half_width = critical_value(level, freedom) * total
            interval = [estimate - half_width, estimate + half_width]
        return cls(math.sqrt(sampling), math.sqrt(violation), total, interval)

    @property
    def largest_known(self) -> float:
        return self.sampling if self.total is None else self.total


@dataclass(frozen=True)
class RatioEstimate:
    """A risk ratio or an odds ratio as a ratio, where the estimate and its error are on the log scale."""

    estimate: float | None
    """exp(estimate). None without an estimate."""
    interval: list[float] | None
    """The expected error's interval for the target's own ratio. None where that error has no interval."""

    @classmethod
    def from_log(cls, estimate: float | None, interval: Sequence[float] | None) -> "RatioEstimate":
        """Build from the log of a ratio, and the interval of that log."""
        return cls(
            None if estimate is None else _exp(estimate), None if interval is None else list(map(_exp, interval))
        )


def _exp(log: float) -> float:
    return math.exp(min(log, _LARGEST_LOG))


@lru_cache(maxsize=256)
def critical_value(level: float, freedom: float) -> float:
    upper = (1 + level) / 2
    return float(ndtri(upper) if math.isinf(freedom) else stdtrit(max(freedom, 1.0), upper))


def degrees_of_freedom(violation: Violation | None, of_sampling: float) -> float:
    return min(math.inf if violation is None else violation.freedom, of_sampling)


@dataclass(frozen=True)
class ErrorModel:
    """The sampling and total variances of an estimate, as objectives in the weights that report their roots.

    ``total`` is None without a violation. ``sampling_freedom(w)`` is Satterthwaite's, or infinite without clusters.
    ``mean_slope(w)`` is the candidates' mean SLOPE, which for a single source is its own at the weights.
    """

    sampling: Objective
    total: Objective | None
    violation: Violation | None
    sampling_freedom: Callable[[Array], float]
    mean_slope: Callable[[Array], float]

    def violation_at(self, w: Array) -> Violation | None:
        """Return the violation with its ``sd``, as a design with these weights reports it."""
        return None if self.violation is None else self.violation.with_sd(self.mean_slope(w))

    def required_total(self) -> Objective:
        if self.total is None:
            raise UnknownViolationError(
                f"The expected error needs the size of the violation, and fitting it takes {FEWEST_SITES} or more "
                "sites, besides the target, that have outcomes and overlap with it. Give it as `violation`, "
                "such as violation = 0.1. With `similar`, give violation = {size = 0.1, slope_share = 1, "
                "similarity = 0.1}."
            )
        return self.total

    def freedom(self, w: Array) -> float:
        return degrees_of_freedom(self.violation, self.sampling_freedom(w))

    def at(self, w: Array, estimate: float | None, level: float) -> ExpectedError:
        sampling = self.sampling.value(w)
        if self.total is None:
            return ExpectedError.of(sampling, None, estimate, math.inf, level)
        return ExpectedError.of(sampling, self.total.value(w) - sampling, estimate, self.freedom(w), level)


def largest_variance(variances: Sequence[Objective]) -> Objective:
    """The largest of several pairs' variances. Only an index has several pairs, each made of convex quadratics."""
    if len(variances) == 1:
        return variances[0]
    return MaxOfPieces([piece for each in variances for piece in cast(MaxOfPieces, each).pieces], rooted=True)


def warn_of_unclustered_cells(fit: Fit, sites: Sequence[int], log: WarningLog) -> None:
    """Warn of cells that lie in one cluster, and under a ratio of sites whose variance rests on a few."""
    if fit.settings.cluster is None:
        return
    few = [site for site in sites if fit.is_ratio and 0 < sampling_of(fit, site).units.clusters < _FEW_CLUSTERS]
    if few:
        log.add(
            f"At {listing([fit.sample.sites.labels[site] for site in few], 6)}, the log ratio's sampling variance "
            f"rests on under {_FEW_CLUSTERS} clusters, so by chance it can be far too small. Such a site then counts "
            "for too much. Leave it out, or remove `cluster` if people were randomised one by one."
        )
    if names := [fit.sample.sites.labels[site] for site in sites if sampling_of(fit, site).units.has_unclustered_cells]:
        log.add(
            f"At {listing(names, 6)}, some cell lies in a single cluster, so the sampling error takes its rows as "
            "independent and may be too small. Use a smaller unit as `cluster`, or coarser strata."
        )
