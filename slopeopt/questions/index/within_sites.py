"""Whether an index's gain survives when its z-scores leave out the differences between sites.

A pooled SD includes those differences, so the outcome that differs most between sites looks steadiest within one.
"""

import math
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import CONSTANT_SD
from slopeopt._utils.names import listing
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.errors import InputError
from slopeopt.optimize.objectives import SolveOptions
from slopeopt.questions.answers import NOTABLE_GAIN, comes_from_scale, fitted_gain
from slopeopt.study.data.cells import pooled_moments
from slopeopt.study.fit import Fit
from slopeopt.uncertainty.failures import FAILURES, failure_reason
from slopeopt.uncertainty.protocols import Choice, Design


class _NoScale(InputError):
    """An outcome has no SD within sites."""


def _pools_sites(fit: Fit) -> bool:
    """Return whether the z-scores' means and SDs are taken over the rows of several sites."""
    return fit.scaler.rule in ("control", "all") and len(np.unique(fit.sample.cells.site[fit.scaler.cells])) > 1


def _on_within_site_scale(fit: Fit) -> Fit:
    """Return the fit with each outcome's SD pooled within sites, by degrees of freedom, on the z-scores' rows."""
    cells, moments = fit.scaler.cells, fit.cell_moments
    by_site = np.split(cells, np.flatnonzero(np.diff(fit.sample.cells.site[cells])) + 1)
    freedom = np.array([moments.rows[own].sum() - 1 for own in by_site])
    variances = np.array([pooled_moments(moments, own)[1] ** 2 for own in by_site])
    sd = np.sqrt(freedom @ variances / max(freedom.sum(), 1))
    if (flat := ~(sd > CONSTANT_SD * np.abs(fit.scale.mean))).any():
        raise _NoScale(f"the outcome {listing(np.array(fit.sample.outcomes.labels)[flat])} is constant within each")
    return replace(fit, scale=replace(fit.scale, sd=sd))


def solved_gain(design: Design[Choice], fit: Fit, solve_options: SolveOptions) -> float | None:
    """Return the fitted gain of the best choice at a fit, over the baseline there."""
    choice = design.choose(fit, solve_options)
    return fitted_gain(design.score(choice, fit), design.score(design.baseline(fit), fit))


def gain_within_sites(design: Design[Choice], gain: float | None, subject: str, log: WarningLog) -> float | None:
    """Return the design's fitted gain on within-site SDs, and warn where its ``gain`` comes from the pooled scale.

    It is None where the z-scores do not pool sites, and NaN where it is undefined. ``subject`` opens the warning.
    """
    if not _pools_sites(design.fit):
        return None
    solve_options = SolveOptions.lasting(design.time_limit)
    try:
        within = solved_gain(design, _on_within_site_scale(design.fit), solve_options)
    except FAILURES as error:
        if gain is not None and gain > NOTABLE_GAIN:
            reason = error if isinstance(error, _NoScale) else failure_reason(error)
            log.add(
                f"{subject} of {gain:.1%} may come from z-scores pooled over sites. It could not be checked with "
                f"SDs taken within sites, as {reason}."
            )
        return math.nan
    if comes_from_scale(gain, within):
        cut_short = "" if solve_options.remaining else ", as far as `time_limit` let the search go"
        log.add(
            f"{subject} of {gain:.1%} comes from the scale: with SDs taken within sites it is {within:z.1%}"
            f"{cut_short}. On z-scores pooled over sites, the outcome that differs most between sites looks "
            'steadiest, though it transports worst. Set standardize = "site".',
            gravity=Gravity.SUSPECT,
            check="scale",
        )
    return math.nan if within is None else within
