"""The violation of a new study: given in whole or in part, fitted on finished sites, or else assumed."""

import math
from typing import Literal

import numpy as np

from slopeopt._utils.arrays import Array, square_root
from slopeopt._utils.warning_log import WarningLog
from slopeopt.expected_error.reml import fit_violation
from slopeopt.expected_error.site_covariance import SiteKernel
from slopeopt.expected_error.violation import FEWEST_SITES, GivenViolation, Violation

Origin = Literal["given", "data", "default"]

# By the number of arms: delta and beta where they are neither given nor fitted. Effects then differ between sites
# with an SD of about 0.2 outcome SDs, and levels have an intraclass correlation of about 0.15.
_ASSUMED_SIZE = {1: 0.3, 2: 0.1}


def site_violation(
    given: GivenViolation,
    estimates: Array,
    variances: Array,
    slopes: Array,
    kernel: SiteKernel,
    arms: int,
    of_other_arms: bool,
    unit: float,
    log: WarningLog,
) -> tuple[Violation, Origin]:
    """Return the violation, and where it comes from. The arrays cover the list, with NaN where a site has no estimate.

    ``of_other_arms`` says that a trial is planned from data of one arm, which give no estimates. An assumed
    size is multiplied by ``unit``, for a violation that is in the estimate's units and not in conditional SDs.
    """
    if given.similarity and not kernel.has_attributes:
        log.note("In `violation`, `similarity` is not used, since `similar` names no attribute.")
    found = _fitted_violation(estimates, variances, slopes, kernel, given)
    origin: Origin = "default" if found is None else "data" if found.fitted else "given"
    found = found or _assumed_violation(given, _ASSUMED_SIZE[arms] * unit, kernel.has_attributes, of_other_arms, log)
    return found.with_sd(float(slopes.mean())), origin


def _fitted_violation(
    estimates: Array, variances: Array, slopes: Array, kernel: SiteKernel, given: GivenViolation
) -> Violation | None:
    """Fit what ``given`` leaves open, under the covariance C of the sites with estimates. None if it cannot be."""
    at = np.flatnonzero(np.isfinite(estimates))
    root = None
    if kernel.has_attributes:
        root = square_root(kernel.block(at, at)).T if len(at) else np.zeros((0, 0))
    return fit_violation(estimates[at], variances[at], slopes[at], float(slopes.mean()), root, given)


def _assumed_violation(
    given: GivenViolation, size: float, has_attributes: bool, of_other_arms: bool, log: WarningLog
) -> Violation:
    """Fill what ``given`` leaves open with the defaults, and warn of it."""
    parts = given.model_dump(exclude_none=True) | ({} if has_attributes else {"similarity": 0.0})
    # Without attributes, the sites' own departures take over the variance that the attributes would explain.
    defaults = {"size": size if has_attributes else size * math.sqrt(2), "slope_share": 1.0, "similarity": size}
    assumed = ", ".join(f"{name} = {value:.3g}" for name, value in defaults.items() if name not in parts)
    why = (
        "data of one arm say nothing of how effects differ between sites"
        if of_other_arms
        else f"fitting it takes [data] with {FEWEST_SITES} or more sites whose outcomes vary"
    )
    log.add(
        f"The violation is assumed ({assumed}), since {why}. The design and its error rest on that guess. "
        "Give `violation`, from earlier studies like this one."
    )
    used = defaults | parts
    return Violation(used["size"], used["slope_share"], used["similarity"])
