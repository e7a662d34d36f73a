"""What is known or assumed of the sites on the list before a new study: their SLOPEs, results and violation."""

from dataclasses import dataclass
from typing import Literal

from slopeopt._utils.arrays import Array
from slopeopt.expected_error.site_covariance import SiteCovariance
from slopeopt.expected_error.violation import Violation


@dataclass(frozen=True, eq=False, kw_only=True)
class SiteKnowledge:
    """Each array has an entry, or a column, for every site on the list."""

    arm_slopes: Array
    """The SLOPE of each arm at each site, with a row for each arm that is planned: treated, then control."""
    sd_from: Literal["given", "data", "default"]
    design_effect: float
    """The design effect of the data's clusters, or 1."""
    estimates: Array
    """Each finished site's estimate at its own mix. NaN at other sites, and where the data are of other arms."""
    variances: Array
    """The sampling variances of ``estimates``."""
    estimate_of: str
    """Whether the study estimates a level or an effect, in words."""
    violation: Violation
    violation_from: Literal["given", "data", "default"]
    covariance: SiteCovariance
    freedom: float
    """The degrees of freedom of the interval's t."""
