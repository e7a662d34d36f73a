"""The warning that sites' SDs differ severalfold, so that moderation and the mean SLOPE both mislead."""

from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import Array, divide
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import WarningLog
from slopeopt.expected_error.cells import SiteCells

_UNLIKE_SDS = 2.5  # The ratio of two sites' SDs that draws a warning, after each is moved by its noise.
_NOISE_SDS = 1.5  # The standard errors by which each SD is moved towards the other before they are compared.
_LEAST_FREEDOM = 10  # An SD on fewer degrees of freedom is not compared.


def sd_noise(cells: SiteCells, shares: Array) -> Array:
    """Return one over the degrees of freedom behind each site's SD at a mix."""
    if not cells.fit.sample.stratified:
        return divide(np.ones(1), cells.rows.max(axis=(1, 2)) - 1)
    return np.asarray(np.sum(divide(shares**2, cells.rows - 1), axis=2).mean(axis=1))


def warn_of_unlike_sds(names: Sequence[str], sds: Array, noise: Array, log: WarningLog) -> None:
    """Warn if two of the named sites' ``sds`` differ severalfold, by more than their `sd_noise` can explain."""
    margin = np.exp(_NOISE_SDS * np.sqrt(noise / 2))  # The log of an SD on f degrees of freedom has variance 1 / (2 f).
    known = np.flatnonzero(np.isfinite(sds) & (noise <= 1 / _LEAST_FREEDOM))
    if len(known) < 2:
        return
    low, high = known[(sds * margin)[known].argmin()], known[(sds / margin)[known].argmax()]
    if sds[high] / margin[high] <= _UNLIKE_SDS * sds[low] * margin[low]:
        return
    log.add(
        f"The sites' SDs differ severalfold, from {sds[low]:.3g} at {quote(names[low])} to "
        f"{sds[high]:.3g} at {quote(names[high])}. The expected error takes them to be alike, so it "
        "may mislead. Check their units, or analyse the outcome on a log scale."
    )
