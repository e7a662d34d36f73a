"""Sites in different units, and their z-scores by hand."""

import numpy as np
from makers import OUTCOMES


def in_currencies(frame):
    """The trial with `a` in another unit at each site, and `b` from another origin."""
    place = frame.site.rank(method="dense")
    return frame.assign(a=frame.a * 30**place, b=frame.b - 50 * place)


def z_scored_by_site(frame, treatment="treated", weight=None):
    z = frame.copy()
    for _, rows in frame.groupby("site"):
        own = (rows[rows[treatment] == 0] if treatment else rows).dropna(subset=OUTCOMES)
        weights = own[weight] if weight else None
        sd = np.sqrt(np.cov(own[OUTCOMES].T, aweights=weights).diagonal())
        z.loc[rows.index, OUTCOMES] = (rows[OUTCOMES] - np.average(own[OUTCOMES], axis=0, weights=weights)) / sd
    return z
