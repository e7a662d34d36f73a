"""How much clusters add to a sampling variance, for a study that is yet to be run on clusters like them."""

from collections.abc import Sequence
from dataclasses import replace

from slopeopt.expected_error.cells import SiteCells
from slopeopt.study.fit import Fit
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix


def design_effect(fit: Fit, sites: Sequence[int], index: Index, mix: Mix) -> float:
    """Return the sites' summed sampling variances at ``mix``, over what they would be for independent rows.

    It is 1 without `cluster`. It can be under 1, as in a trial whose blocks explain much of the outcome.
    """
    return 1.0 if fit.settings.cluster is None else design_effect_of(SiteCells.read(fit, sites, index, mix.points), mix)


def design_effect_of(cells: SiteCells, mix: Mix) -> float:
    """Return `design_effect` from cells that are already read. A site counts over the strata that it has."""
    if cells.fit.settings.cluster is None:
        return 1.0
    loads = mix.shares * (cells.rows > 0)
    return _ratio(*(each.contrasted(loads)[1].sum() for each in (cells, replace(cells, clustered=False))))


def design_effect_at_own_mixes(sites: Sequence[tuple[SiteCells, Mix]]) -> float:
    """Return `design_effect` where each site, with cells of its own, is carried to a mix of its own."""
    if sites[0][0].fit.settings.cluster is None:
        return 1.0
    clustered = sum(cells.transported([mix])[1].sum() for cells, mix in sites)
    return _ratio(clustered, sum(replace(cells, clustered=False).transported([mix])[1].sum() for cells, mix in sites))


def _ratio(clustered: float, independent: float) -> float:
    return float(clustered / independent) if independent > 0 else 1.0
