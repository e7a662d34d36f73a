"""One row's estimate under any gamma, with its tipping point."""

from collections.abc import Sequence

import numpy as np

from slopeopt.errors import InputError
from slopeopt.estimands.base import Estimand
from slopeopt.estimands.curve import Curve, nearest_root
from slopeopt.questions.slope.answer import BeyondTangent, CurvePoint, DrawnCurve, TippingPoint, TippingSearch

_LARGEST_GAMMA = 1e6  # In units of the gamma that shifts the outcome by one SD.
_FIRST_STEP = 0.02  # Of the search for a tipping point, in the same units.
_AT_THRESHOLD = 1e-12  # Relative to the sizes of the estimate and the threshold.


class ExactCurve:
    """The tilted model's estimand, shifted to pass through ``estimate`` at gamma = 0."""

    def __init__(self, curve: Curve, estimand: Estimand, estimate: float) -> None:
        self._curve, self._estimand, self._estimate = curve, estimand, estimate
        self._shift = estimate - curve.value(estimand, 0.0)

    def value(self, gamma: float) -> float:
        return float(self._curve.value(self._estimand, gamma) + self._shift)

    def report(self, gammas: Sequence[float] | None, threshold: float | None) -> BeyondTangent:
        unit = self._curve.unit
        if max(map(abs, gammas or ()), default=0.0) > _LARGEST_GAMMA * unit:
            raise InputError(
                f"`gamma` is too large to compute. A gamma of {unit:.3g} already shifts the outcome by one SD."
            )
        return BeyondTangent(
            None if gammas is None else [CurvePoint(gamma, self.value(gamma)) for gamma in gammas],
            None if threshold is None else TippingSearch(self._tipping_point(threshold)),
        )

    def _tipping_point(self, threshold: float) -> TippingPoint | None:
        noise = _AT_THRESHOLD * (abs(threshold) + abs(self._estimate))
        gamma = nearest_root(lambda at: self.value(at) - threshold, _FIRST_STEP * self._curve.unit, noise)
        return None if gamma is None else TippingPoint(gamma, self._curve.distance(gamma))

    def draw(self, row: int, reported: BeyondTangent) -> DrawnCurve:
        """Return the curve to plot, on a grid of gammas that spans the reported points and the tipping point."""
        marks, unit = [point.gamma for point in reported.curve or ()], self._curve.unit
        if reported.search and reported.search.tipping:
            marks.append(1.2 * reported.search.tipping.gamma)
        low, high = (min(0.0, *marks), max(0.0, *marks)) if any(marks) else (-unit, unit)
        grid = np.linspace(min(low, -high / 4), max(high, -low / 4), 15 if self._estimand.fine else 41)
        return DrawnCurve(row, grid, [self._value_if_defined(gamma) for gamma in grid])

    def _value_if_defined(self, gamma: float) -> float | None:
        try:
            return self.value(gamma)
        except InputError:
            return None
