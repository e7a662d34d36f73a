"""Source sites that are analysed one by one: averaged, or independent."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from slopeopt.arrays import Array
from slopeopt.designs.sources import SourcesDesign
from slopeopt.errors import OverlapError
from slopeopt.estimands.identity import Reading
from slopeopt.optimize.objectives import Envelope, Function, Linear, Objective, Piece, Quadratic
from slopeopt.optimize.region import Region
from slopeopt.study.fit import Fit
from slopeopt.study.overlap import cover, note_small_cells
from slopeopt.study.scale import Scale


class Separate(SourcesDesign):
    """Each site is transported alone, and the estimates are averaged."""

    def __init__(self, *arguments: Any, **keys: Any) -> None:
        super().__init__(*arguments, **keys)
        for site in self.sources:
            try:
                cover(self.fit, [site], self.target, self.notes)
                self.alone(site, self.fit, self.fit.scale, self.notes)
            except OverlapError as error:
                raise OverlapError(f"{error} Or leave it out of `candidates`, or use combine = 'pooled'.") from None

    def _readings(self, fit: Fit, scale: Scale) -> list[Reading]:
        return fit.remember(self, scale, lambda: [self.alone(site, fit, scale) for site in self.sources])

    def reading(self, w: Array, fit: Fit, scale: Scale) -> Reading:
        readings = self._readings(fit, scale)
        values, slopes = (np.tensordot(w, [getattr(r, part) for r in readings], 1) for part in ("values", "slopes"))
        return replace(readings[0], values=list(values), slopes=list(slopes))

    def _sizes(self, fit: Fit, scale: Scale) -> Array:
        return np.array([reading.magnitude(self.terms.magnitude) for reading in self._readings(fit, scale)])

    def score(self, choice: Array, fit: Fit, scale: Scale) -> float:
        if self.combine == "independent":
            return float(np.linalg.norm(choice * self._sizes(fit, scale)))
        return float(self.reading(choice, fit, scale).magnitude(self.terms.magnitude))

    def objective(self, fit: Fit) -> Objective:
        sizes, readings = self._sizes(fit, fit.scale), self._readings(fit, fit.scale)
        if self.combine == "independent":
            return Quadratic(np.diag(sizes**2), rooted=True)
        slopes = np.array([reading.slopes for reading in readings])
        if readings[0].terms is None:
            if ((slopes >= 0).all(axis=0) | (slopes <= 0).all(axis=0)).all():
                return Linear(sizes)
            return Envelope([Piece(linear=slopes @ signs) for signs in product((1.0, -1.0), repeat=slopes.shape[1])])
        if slopes.shape[1] > 1:
            return Function(lambda w: self.score(w, fit, fit.scale), [sizes])
        plain = self.terms.magnitude == "l2"
        metric = np.eye(slopes.shape[2]) if plain else readings[0].metric
        return Quadratic(slopes[:, 0] @ metric @ slopes[:, 0].T, rooted=plain)

    def details(self, w: Array, region: Region) -> dict[str, Any]:
        mixes = [cover(self.fit, [site], self.target) for site in self.sources]
        loads = {site: weight * mix.shares for site, weight, mix in zip(self.sources, w, mixes, strict=True)}
        note_small_cells(self.fit, loads, mixes[0].points, self.notes)
        if self.combine == "independent":
            self.notes.add(
                "combine = 'independent' assumes that the sites' violations are unrelated. Its SLOPE is lower by that "
                "assumption alone: do not rank it against a pooled or averaged one."
            )
        return super().details(w, region) | {"trimmed": float(w @ [mix.trimmed for mix in mixes])}
