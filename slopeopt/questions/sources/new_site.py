"""A target that has no data: a new site like the candidates, or one that is only a row of `attributes`."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np

from slopeopt._utils.names import Names
from slopeopt._utils.validation import is_frame, to_label
from slopeopt.questions.settings import SourcesSettings
from slopeopt.questions.simplex.attributes import listed_names
from slopeopt.study.fit import Fit
from slopeopt.study.targets import Target

UNNAMED_SITE = "a new site"


def new_site_name(settings: SourcesSettings, fit: Fit) -> str | None:
    """Return the name of a target that has no data, or None where `target` is a site with data, or a table."""
    if settings.target is None:
        return UNNAMED_SITE
    name, sites = _given_name(settings.target), fit.sample.sites
    if name is None or settings.attributes is None:
        return None
    site = sites.get(name)
    if site is not None and len(fit.sample.cells.site[fit.sample.cells.of(site)]):
        return None
    listed = Names("site", listed_names(settings.attributes, sites.extended([name]), fit.settings.site))
    if site is not None and listed.get(name) is None:
        return None
    known = sites.extended(listed.labels)
    return known.labels[known.find(name, "`target`")]


def _given_name(target: object) -> str | None:
    if not is_frame(target) and not isinstance(target, Mapping | Target):
        with suppress(ValueError):
            return to_label(target)
    return None


def like_candidates(name: str, fit: Fit, sites: Sequence[int]) -> Target:
    """Return a target that has the mix of all these sites' rows. Resamples take that mix as known."""
    sample = fit.sample
    held = np.isin(sample.cells.site, sites)
    if sample.stratified:
        mass = np.bincount(sample.cells.stratum[held], fit.cell_moments.mass[held], sample.strata.size)
        return Target(name, None, sample.strata, np.arange(sample.strata.size), mass)
    assert sample.rows is not None and sample.rows.points is not None
    rows = np.flatnonzero(np.repeat(held, np.diff(sample.rows.starts)))
    weights = np.ones(len(rows)) if sample.rows.weights is None else sample.rows.weights[rows]
    return Target(name, None, sample.rows.points.take(rows), np.arange(len(rows)), weights)
