"""The warning that a site which is not a source decides the z-scores, as a site in another currency would."""

from collections.abc import Collection

import numpy as np

from slopeopt._utils.names import listing, quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.study.data.cells import pooled_moments
from slopeopt.study.fit import Fit

_UNLIKE = 3.0  # A site is unlike the sources if its SD differs by this factor, or its mean by so many of their SDs.
_MATTERS = 1.25  # Such sites are named if they change a z-score's SD by over this factor.
_FEWEST_ROWS = 10  # With fewer rows, the sources' SD is too rough to judge by.


def warn_of_bystanders(fit: Fit, sources: Collection[int], log: WarningLog) -> None:
    cells, moments, sample = fit.scaler.cells, fit.cell_moments, fit.sample
    site = sample.cells.site[cells]
    own = np.isin(site, list(sources))
    if own.all() or moments.rows[cells[own]].sum() < _FEWEST_ROWS:
        return
    mean, sd = pooled_moments(moments, cells[own])
    others = np.unique(site[~own])
    means, sds = np.moveaxis(np.array([pooled_moments(moments, cells[site == other]) for other in others]), 1, 0)
    unlike = (sds > _UNLIKE * sd) | (sds < sd / _UNLIKE) | (np.abs(means - mean) > _UNLIKE * sd)
    for i in np.flatnonzero(unlike.any(axis=0)):
        without = pooled_moments(moments, cells[~np.isin(site, others[unlike[:, i]])])[1][i]
        if not without / _MATTERS <= fit.scale.sd[i] <= without * _MATTERS:
            names = listing((sample.sites.labels[other] for other in others[unlike[:, i]]), 4)
            log.add(
                f"The z-score of {quote(sample.outcomes.labels[i])} is set by rows of {names} that the answer does "
                f"not otherwise use: its SD is {fit.scale.sd[i]:.3g} with them, and {without:.3g} without.",
                "z-scores set elsewhere",
                "That changes how much the outcome counts. Check for other units, such as another currency, and "
                "convert them, or set standardize = 'site'; or leave those rows out with `where`; or give the scale "
                "in `standardize`.",
                Gravity.SUSPECT,
            )
