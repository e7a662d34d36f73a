"""The one identity, SLOPE = E_Q cov_P(IF, O | X), under each of the three estimators."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand, Influence
from slopeopt.estimands.moments import Mean
from slopeopt.estimands.one_step import influence_residuals, population_correction
from slopeopt.estimands.tilting import Tilt, direction
from slopeopt.study.contrast import DIFFERENCE, ONE_ARM, ArmContrast
from slopeopt.study.data.covariates import Points
from slopeopt.study.models.law import Law
from slopeopt.study.models.population import Nodes, Population, smooth_residuals, usable_spread
from slopeopt.study.scale import Index
from slopeopt.study.targets import Mix

NumberOrTerms = float | dict[str, float]  # A vector estimand gives a number for each term.

_MEAN_STEP = 1e-4  # For a central difference: the share of its row's residual by which a conditional mean moves.


@dataclass(frozen=True)
class SlopeEstimate:
    """An estimand's value and SLOPE in one arm, or in the arm and the control arm, and the ``contrast`` of those."""

    contrast: ArmContrast
    values: Sequence[Any]
    slopes: Sequence[Any]
    terms: list[str] | None = None
    metric: Array | None = None

    @property
    def estimate(self) -> Any:
        """The one arm's value, or the effect."""
        return self.contrast.value(self.values)

    @property
    def slope(self) -> Any:
        """The estimate's SLOPE. For an effect it is the worst case over the two arms' tilts."""
        return self.contrast.slope(self.values, self.slopes)

    @property
    def response(self) -> Any:
        """The estimate's derivative in the mean's gamma, which tilts the arm up and any control arm down."""
        return self.contrast.response(self.values, self.slopes)

    def linearised(self) -> "SlopeEstimate":
        """Return the same estimate and SLOPE as a plain difference, so that several sites' can be averaged by arm."""
        if self.contrast.is_linear:
            return self
        slopes = [g * slope for g, slope in zip(self.contrast.link_derivatives(self.values), self.slopes, strict=True)]
        return replace(self, contrast=DIFFERENCE, values=list(map(self.contrast.link, self.values)), slopes=slopes)

    def magnitude(self, kind: str = "l2") -> float:
        """The SLOPE's size: its L2 norm, or the paper's Mahalanobis form S' E_Q(XX') S, which takes no root."""
        if kind == "l2":
            return abs(self.slope) if self.terms is None else float(np.linalg.norm(self.slope))
        if self.metric is None:
            raise InputError("magnitude = 'mahalanobis' is for an ols() estimand. Use 'l2'.")
        first, other, *_ = *self.linearised().slopes, 0.0
        return max(float(s @ self.metric @ s) for s in (first + other, first - other))

    def named(self, value: Any) -> NumberOrTerms:
        """Return ``value`` as a float, or for a vector estimand as a number for each term's name."""
        return float(value) if self.terms is None else dict(zip(self.terms, map(float, value), strict=True))


def point_slopes(influence: Influence, nodes: Nodes, tilt: Tilt | None = None) -> Array:
    """cov(IF, O | x) at each point."""
    values, along = influence.at(nodes), direction(tilt, nodes)
    values = values - nodes.given_point(values)[nodes.point]
    along = (along - nodes.given_point(along)[nodes.point]) * nodes.population.correction[nodes.point]
    return nodes.given_point((values.T * along).T)


def estimate_from_populations(
    estimand: Estimand, contrast: ArmContrast, populations: Sequence[Population], tilt: Tilt | None = None
) -> SlopeEstimate:
    """The regression estimator: the identity, applied to each arm's transported population."""
    slopes = []
    for population in populations:
        influence = estimand.influence(population)
        nodes = population.nodes(influence.breaks, estimand.fine or tilt is not None)
        slopes.append(population.shares @ point_slopes(influence, nodes, tilt))
    values = [estimand.value(population) for population in populations]
    return SlopeEstimate(contrast, values, slopes, estimand.terms(populations[0]), estimand.metric(populations[0]))


def estimate_slope(
    estimand: Estimand, laws: Sequence[Law], index: Index, mix: Mix, tilt: Tilt | None = None
) -> SlopeEstimate:
    """An estimand of an index, transported from a source's arms to a target."""
    return _if_defined(_estimate_slope(estimand, laws, index, mix, tilt), laws)


def _if_defined(found: SlopeEstimate, laws: Sequence[Law]) -> SlopeEstimate:
    found.contrast.require_defined(found.values, f"The risk transported from {laws[0].site}")
    return found


def _estimate_slope(
    estimand: Estimand, laws: Sequence[Law], index: Index, mix: Mix, tilt: Tilt | None
) -> SlopeEstimate:
    contrast = laws[0].contrast
    if isinstance(estimand, Mean) and tilt is None:
        moments = [law.moments(mix) for law in laws]
        loadings = index.loadings
        return SlopeEstimate(
            contrast,
            [float(index.level(m.mean)) for m in moments],
            [float(loadings @ m.within @ loadings) for m in moments],
        )
    coarse = estimand.polynomial and tilt is None
    if laws[0].estimator == "regression":
        return estimate_from_populations(estimand, contrast, [law.population(index, mix, coarse) for law in laws], tilt)
    arms = [_weighted_estimate(estimand, law, index, mix, tilt, coarse) for law in laws]
    return SlopeEstimate(contrast, [a.estimate for a in arms], [a.slope for a in arms], arms[0].terms, arms[0].metric)


def estimate_slopes(
    estimand: Estimand, laws: Sequence[Law], index: Index, mixes: Sequence[Mix], tilt: Tilt | None
) -> list[SlopeEstimate]:
    """`estimate_slope` for many targets. On shared strata, the mean's estimates are one matrix product."""
    points = mixes[0].points
    shared = points.stratum is not None and all(mix.points is points for mix in mixes)
    if not (shared and isinstance(estimand, Mean) and tilt is None):
        return [estimate_slope(estimand, laws, index, mix, tilt) for mix in mixes]
    shares = np.array([mix.shares for mix in mixes])
    values = shares @ np.column_stack([index.level(law.means(points)) for law in laws])
    slopes = shares @ np.column_stack([law.variances(index, points) for law in laws])
    _if_defined(SlopeEstimate(laws[0].contrast, list(values.T), list(slopes.T)), laws)
    return [SlopeEstimate(laws[0].contrast, *each) for each in zip(values.tolist(), slopes.tolist(), strict=True)]


def row_population(points: Points, outcome: Array, shares: Array, means: Array, target: Mix) -> Population:
    """Return weighted rows as a population, in which each row is a covariate value with one outcome."""
    ones, mean = np.ones(points.size), shares @ outcome
    kernel, width = smooth_residuals(outcome - mean, shares, 1 / (shares @ shares))
    spread = usable_spread(width * ones, outcome, False)
    every = np.arange(points.size)
    return Population(points, shares, every, ones, outcome, mean + kernel, spread, False, ones, means, None, target)


def _weighted_estimate(
    estimand: Estimand, law: Law, index: Index, mix: Mix, tilt: Tilt | None, coarse: bool
) -> SlopeEstimate:
    """The weighting or EIF estimator in one arm. Both weight the source's rows by the density ratio."""
    rows = law.reweighted(mix)
    assert rows is not None
    model = replace(law.population(index, Mix(rows.points, rows.shares), coarse), target=mix)
    if estimand.needs_density and law.estimator == "eif":
        raise InputError(
            f"The SLOPE of the {estimand.name} involves a density, so it has no efficient influence function. "
            "Use estimator = 'regression' or 'weighting'."
        )
    if estimand.needs_density and model.normal:
        return estimate_from_populations(estimand, ONE_ARM, [model], tilt)
    observed = row_population(rows.points, index.level(rows.outcomes), rows.shares, model.source_mean, mix)
    base = observed if law.estimator == "weighting" else law.population(index, mix, coarse)
    influence, fine = estimand.influence(base), estimand.fine or tilt is not None
    seen, modelled = observed.nodes(), model.nodes(influence.breaks, fine)
    centred_influence = influence_residuals(influence, seen, modelled)
    along = direction(tilt, seen) - modelled.given_point(direction(tilt, modelled))
    value, slope = estimand.value(base), (rows.shares * along) @ centred_influence
    if law.estimator == "eif":
        value = value + rows.shares @ centred_influence
        slope = slope - rows.shares @ point_slopes(influence, modelled, tilt)
        slope = slope + mix.shares @ point_slopes(influence, base.nodes(influence.breaks, fine), tilt)
        slope = slope + population_correction(estimand, influence, base, model, seen, tilt)
        of_value, of_slope = _source_mean_corrections(estimand, influence, modelled, seen, tilt)
        value, slope = value + of_value, slope + of_slope
    return SlopeEstimate(ONE_ARM, [value], [slope], estimand.terms(base), estimand.metric(base))


def _source_mean_corrections(
    estimand: Estimand, influence: Influence, modelled: Nodes, seen: Nodes, tilt: Tilt | None
) -> tuple[Any, Any]:
    """The derivatives of the value and the SLOPE as ``source_mean`` alone moves towards the rows.

    A centred moment and an excess risk read the model's conditional mean, which a tilt leaves alone.
    """
    model = modelled.population
    move = _MEAN_STEP * (seen.outcome - model.source_mean)
    up, down = (
        replace(modelled, population=replace(model, source_mean=model.source_mean + side * move)) for side in (1, -1)
    )
    if np.array_equal(influence.at(up), influence.at(modelled)):
        return 0.0, 0.0
    of_value = estimand.value(up.population) - estimand.value(down.population)
    of_slope = model.shares @ (point_slopes(influence, up, tilt) - point_slopes(influence, down, tilt))
    return of_value / (2 * _MEAN_STEP), of_slope / (2 * _MEAN_STEP)
