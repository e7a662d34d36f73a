"""The scale-free objectives of an index, each at its worst over one or more source-target pairs."""

import math
from collections.abc import Sequence

import numpy as np

from slopeopt._utils.arrays import TINY_DIVISOR, Array, square_root
from slopeopt.errors import InfeasibleError, InputError
from slopeopt.optimize.objectives import MaxOfPieces, Objective, Piece, RatioObjective
from slopeopt.optimize.tolerances import UNDERFLOW_GUARD

_NEGLIGIBLE_SHARE = 1e-12  # Absolute. A smaller difference in a share of variance is rounding.


class Robustness(RatioObjective):
    """Maximise (t'w)^2 / (2 w'Sw) over t'w > 0, by minimising -t'w / sqrt(w'Sw)."""

    def __init__(self, effects: Sequence[Array], covariances: Sequence[Array]) -> None:
        if any(effect.max() <= 0 for effect in effects):
            raise InputError(
                "objective = 'robustness' needs an outcome with a positive effect, and none has one. "
                "List in `reverse` those for which lower is better."
            )
        self._pairs = [(effect, square_root(s)) for effect, s in zip(effects, covariances, strict=True)]

    def value(self, w: Array) -> float:
        return max(
            -float(effect @ w) / max(float(np.linalg.norm(root @ w)), TINY_DIVISOR) for effect, root in self._pairs
        )

    def reported(self, value: float) -> float:
        return min(value, 0.0) ** 2 / 2

    def initial_objective(self) -> MaxOfPieces:
        return MaxOfPieces([Piece(linear=-effect) for effect, _ in self._pairs])

    def check_initial_design(self, w: Array) -> None:
        if self.value(w) >= 0:
            raise InfeasibleError(
                "No index that meets the constraints has a positive effect, which objective = 'robustness' "
                "needs. Loosen the constraints, or use objective = 'slope'."
            )

    def parametric_objective(self, level: float, w: Array) -> MaxOfPieces:
        sizes = [float(effect @ w) for effect, _ in self._pairs]
        return MaxOfPieces(
            [
                Piece(-level * root / size, 1, -effect / size, 1.0)
                for (effect, root), size in zip(self._pairs, sizes, strict=True)
            ]
        )


class Share(RatioObjective):
    """Minimise w'Sw / w'(S + B)w, the share of the variance that the covariates leave unexplained."""

    convex_subproblems = False
    has_gradient = True
    negligible = _NEGLIGIBLE_SHARE

    def __init__(self, within: Sequence[Array], between: Sequence[Array]) -> None:
        self._pairs = list(zip(within, between, strict=True))

    def _shares(self, w: Array) -> list[float]:
        totals = [(float(w @ s @ w), float(w @ (s + b) @ w)) for s, b in self._pairs]
        return [part / total if total > 0 else 1.0 for part, total in totals]

    def value(self, w: Array) -> float:
        return max(self._shares(w))

    def gradient(self, w: Array) -> Array:
        shares = self._shares(w)
        s, b = self._pairs[int(np.argmax(shares))]
        return 2 * (s @ w - max(shares) * (s + b) @ w) / max(float(w @ (s + b) @ w), UNDERFLOW_GUARD)

    def floor(self) -> float:
        """Return the least share over weights of any sign: a generalised eigenvalue."""
        floors = []
        for s, b in self._pairs:
            inverse = np.linalg.pinv(square_root(s + b))
            floors.append(max(float(np.linalg.eigvalsh(inverse.T @ s @ inverse)[0]), 0.0))
        return max(floors)

    def initial_objective(self) -> MaxOfPieces:
        return MaxOfPieces([Piece(square_root(s)) for s, _ in self._pairs])

    def parametric_objective(self, level: float, w: Array) -> MaxOfPieces:
        # (1 - level) w'Sw - level w'Bw < 0. B has a low rank, so there is little to branch on.
        pieces = []
        for s, b in self._pairs:
            unit = float(w @ s @ w) * math.sqrt(1 - level) or 1.0
            convex, concave = square_root(s * (1 - level) / unit), square_root(b * level / unit)
            pieces.append(Piece(convex, constant=1.0, concave=concave))
        return MaxOfPieces(pieces)


class AverageRatio(Objective):
    """The mean of several pairs' ratios, on the reported scale. ``sign`` is -1 where they are maximised."""

    def __init__(self, parts: list[Objective], sign: float) -> None:
        self._parts, self._sign = parts, sign

    def value(self, w: Array) -> float:
        return self._sign * float(np.mean([part.reported(part.value(w)) for part in self._parts]))

    def reported(self, value: float) -> float:
        return self._sign * value
