"""Source sites that are analysed one by one: averaged, or independent."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt.errors import OverlapError
from slopeopt.estimands.identity import SlopeEstimate
from slopeopt.optimize.objectives import BlackBoxObjective, Linear, MaxOfPieces, Objective, Piece, Quadratic
from slopeopt.optimize.region import Region
from slopeopt.questions.sources.design import SourcesDesign
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import check_overlap, warn_of_small_cells
from slopeopt.study.scale import Scale


class SeparateSourcesDesign(SourcesDesign):
    """Each site is transported alone, and the estimates are averaged."""

    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        for site in self.sources:
            try:
                check_overlap(self.fit, [site], self.target, self.log)
                self.alone(site, self.fit, self.fit.scale, self.log)
            except OverlapError as error:
                raise OverlapError(f"{error} Or leave it out of `candidates`, or use combine = 'pooled'.") from None

    def _slope_estimates(self, fit: Fit, scale: Scale) -> list[SlopeEstimate]:
        return fit.remember(self, scale, lambda: [self.alone(site, fit, scale) for site in self.sources])

    def slope_estimate(self, w: Array, fit: Fit, scale: Scale) -> SlopeEstimate:
        slope_estimates = self._slope_estimates(fit, scale)
        values, slopes = (
            np.tensordot(w, [getattr(r, part) for r in slope_estimates], 1) for part in ("values", "slopes")
        )
        return replace(slope_estimates[0], values=list(values), slopes=list(slopes))

    def _sizes(self, fit: Fit, scale: Scale) -> Array:
        return np.array(
            [slope_estimate.magnitude(self.terms.magnitude) for slope_estimate in self._slope_estimates(fit, scale)]
        )

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        if self.combine == "independent":
            return float(np.linalg.norm(choice * self._sizes(fit, scale)))
        return float(self.slope_estimate(choice, fit, scale).magnitude(self.terms.magnitude))

    def objective(self, fit: Fit) -> Objective:
        sizes, slope_estimates = self._sizes(fit, fit.scale), self._slope_estimates(fit, fit.scale)
        if self.combine == "independent":
            return Quadratic(np.diag(sizes**2), rooted=True)
        slopes = np.array([slope_estimate.slopes for slope_estimate in slope_estimates])
        if slope_estimates[0].terms is None:
            if ((slopes >= 0).all(axis=0) | (slopes <= 0).all(axis=0)).all():
                return Linear(sizes)
            return MaxOfPieces([Piece(linear=slopes @ signs) for signs in product((1.0, -1.0), repeat=slopes.shape[1])])
        if slopes.shape[1] > 1:
            return BlackBoxObjective(lambda w: self.score(w, fit, fit.scale), [sizes])
        plain = self.terms.magnitude == "l2"
        metric = np.eye(slopes.shape[2]) if plain else slope_estimates[0].metric
        return Quadratic(slopes[:, 0] @ metric @ slopes[:, 0].T, rooted=plain)

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        mixes = [check_overlap(self.fit, [site], self.target) for site in self.sources]
        loads = {site: weight * mix.shares for site, weight, mix in zip(self.sources, w, mixes, strict=True)}
        warn_of_small_cells(self.fit, loads, mixes[0].points, self.log)
        if self.combine == "independent":
            self.log.add(
                "combine = 'independent' assumes that the sites' violations are unrelated. Its SLOPE is lower by that "
                "assumption alone: do not rank it against a pooled or averaged one."
            )
        return super().details(w, region) | {"trimmed": float(w @ [mix.trimmed for mix in mixes])}
