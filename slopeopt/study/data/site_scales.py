"""standardize = "site": each site's outcomes become its own z-scores as they are read, so all else sees one scale."""

from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from slopeopt._utils.arrays import CONSTANT_SD, Array
from slopeopt._utils.names import listing, quote
from slopeopt.errors import InputError
from slopeopt.study.data.cells import ARM, CONTROL, CellMoments, pooled_moments
from slopeopt.study.data.sample import Rows, Sample, SiteScales
from slopeopt.study.settings import DataSettings

NO_SCALE = "its site has no z-scores"  # The reason in the account of rows.
REMEDY = "Such a site can only be a target. To use its outcomes, change `standardize` or `outcomes`."


def read_on_site_scales(read: Callable[[Collection[int]], Sample], settings: DataSettings) -> Sample:
    """Return the sample, in each site's own z-scores if the settings ask for them.

    ``read`` gives the sample in raw units, without the outcomes of the sites that it is passed.
    """
    sample = read(())
    if settings.standardize != "site" or settings.site is None:
        return sample
    if sample.arms[ARM] is not None and sample.arms[CONTROL] is None:
        raise InputError("standardize = 'site' makes z-scores from each site's controls. Name their arm in `control`.")
    scales = fit_site_scales(sample, sample.cell_moments)
    if not scales.sites:
        first = next(iter(scales.faults.values()))
        raise InputError(f"No site can have z-scores of its own. {first} Change `standardize` or `outcomes`.")
    if scales.faults:
        sample = read(list(scales.faults))
    for fault in scales.faults.values():
        sample.notes.add(f"{fault} Its outcomes are set aside.", "sites with no z-scores", REMEDY)
    return replace(in_z_scores(sample, scales), site_scales=scales)


def fit_site_scales(sample: Sample, moments: CellMoments) -> SiteScales:
    """Return each site's means and SDs, from its controls, or from all its rows where there is no control arm."""
    cells, role = sample.cells, ARM if sample.arms[CONTROL] is None else CONTROL
    rows = "rows" if role == ARM else f"rows of the arm {quote(sample.arms[CONTROL])}"
    shape = len(sample.sites), len(sample.outcomes)
    means, sds, sites, faults = np.zeros(shape), np.ones(shape), [], {}
    for site in np.unique(cells.site[cells.role <= CONTROL]).tolist():
        own, lacks = cells.of(site, role), f"The site {quote(sample.sites.labels[site])} has no z-scores"
        if moments.rows[own].sum() < 2:
            faults[site] = f"{lacks}, as it has under two usable {rows}."
            continue
        mean, sd = pooled_moments(moments, np.arange(own.start, own.stop))
        if (flat := ~(sd > CONSTANT_SD * np.abs(mean))).any():
            faults[site] = f"{lacks}, as its {rows} are constant in {listing(np.array(sample.outcomes.labels)[flat])}."
            continue
        means[site], sds[site] = mean, sd
        sites.append(site)
    return SiteScales(means, sds, sites, faults)


def in_z_scores(sample: Sample, scales: SiteScales) -> Sample:
    """Return the sample with each outcome less its site's mean, and divided by its site's SD."""
    mean, sd = scales.mean[sample.cells.site], scales.sd[sample.cells.site]
    rows = None if sample.rows is None else _rows_in_z_scores(sample.rows, mean, sd)
    return replace(sample, rows=rows, cell_moments=sample.cell_moments.in_units(mean, sd))


def _rows_in_z_scores(rows: Rows, mean: Array, sd: Array) -> Rows:
    """Return the rows in z-scores. ``mean`` and ``sd`` are cells by outcomes."""
    sizes, outcomes = np.diff(rows.starts), np.empty_like(rows.outcomes)
    for i, raw in enumerate(rows.outcomes):
        outcomes[i] = (raw - np.repeat(mean[:, i], sizes)) / np.repeat(sd[:, i], sizes)
    if (gaps := rows.gaps) is None or rows.influences is None:
        return replace(rows, outcomes=outcomes)
    gaps = replace(gaps, groups=gaps.groups.in_units(mean[gaps.cell] * gaps.observed, sd[gaps.cell]))
    return replace(rows, outcomes=outcomes, gaps=gaps, influences=rows.influences / np.repeat(sd, sizes, axis=0))
