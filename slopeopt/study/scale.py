"""z-scores, and an index as a linear function of the raw outcomes."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import CONSTANT_SD, Array
from slopeopt._utils.names import listing, quote
from slopeopt.errors import InputError
from slopeopt.study.data.cells import CONTROL, INCOMPLETE, CellMoments, pooled_moments
from slopeopt.study.data.sample import Sample
from slopeopt.study.settings import DataSettings


@dataclass(frozen=True)
class Index:
    """An index of the raw outcomes Y: O = loadings . Y + offset."""

    loadings: Array
    offset: float = 0.0

    def level(self, outcomes: Array) -> Array:
        return outcomes @ self.loadings + self.offset

    def variance(self, covariance: Array) -> Array:
        return np.maximum(covariance @ self.loadings @ self.loadings, 0.0)


@dataclass(frozen=True)
class Scale:
    """Each outcome's z-score: z = sign * (Y - mean) / sd."""

    mean: Array
    sd: Array
    sign: Array

    @cached_property
    def factor(self) -> Array:
        return self.sign / self.sd

    def index(self, weights: Array) -> Index:
        loadings = weights * self.factor
        return Index(loadings, -float(loadings @ self.mean))

    def covariance(self, raw: Array) -> Array:
        return raw * (self.factor[:, None] * self.factor)


class Scaler:
    """The rule that makes a study's z-scores, from its cell moments."""

    def __init__(self, sample: Sample, settings: DataSettings) -> None:
        outcomes = self._outcomes = sample.outcomes
        self._sign = np.ones(len(outcomes))
        self._sign[outcomes.find_all(settings.reverse, "`reverse`")] = -1.0
        pooling = "all" if sample.arms[0] is None else "control"
        default = "none" if len(outcomes) == 1 else pooling
        self.rule = default if settings.standardize is None else settings.standardize
        if self.rule == "site" and sample.site_scales is None:  # With no site column, there is just one scale.
            self.rule = pooling
        self._fixed: Scale | None = None
        if self.rule in ("none", "site"):  # By site, the sample holds z-scores already.
            self._fixed = Scale(np.zeros(len(outcomes)), np.ones(len(outcomes)), self._sign)
        elif isinstance(self.rule, dict):
            self._fixed = self._given(self.rule)
        elif self.rule == "control" and sample.arms[1] is None:
            raise InputError(
                "z-scores from the control arm need `treatment` and `control`. Or set standardize = 'all'."
            )
        role = sample.cells.role
        pooled = role == CONTROL if self.rule == "control" else role != INCOMPLETE
        self.cells = np.flatnonzero(pooled & (self._fixed is None))  # The cells that make the z-scores.

    def without(self, cells: slice) -> "Scaler":
        """Return a scaler with the same rule, which leaves some cells out of the z-scores."""
        other = copy.copy(self)
        other.cells = self.cells[(self.cells < cells.start) | (self.cells >= cells.stop)]
        return other

    def _given(self, rule: dict[str, dict[str, float]]) -> Scale:
        labels = self._outcomes.labels
        entries = dict(zip(self._outcomes.find_all(rule, "`standardize`"), rule.values(), strict=True))
        if lacking := [name for i, name in enumerate(labels) if i not in entries]:
            raise InputError(f"`standardize` gives no scale for {listing(lacking)}. Give one for every outcome.")
        for i, entry in entries.items():
            if entry.get("sign", self._sign[i]) != self._sign[i]:
                raise InputError(f"The sign of {quote(labels[i])} in `standardize` disagrees with `reverse`.")
        mean, sd = (np.array([entries[i][key] for i in range(len(labels))]) for key in ("mean", "sd"))
        return Scale(mean, sd, self._sign)

    def scale(self, cell_moments: CellMoments) -> Scale:
        if self._fixed is not None:
            return self._fixed
        cells = self.cells
        if cell_moments.rows[cells].sum() < 2:
            raise InputError(f"Too few complete rows to make z-scores from {quote(self.rule)}. Change `standardize`.")
        mean, sd = pooled_moments(cell_moments, cells)
        flat = ~(sd > CONSTANT_SD * np.abs(mean))
        if flat.any():
            raise InputError(
                f"The outcome {listing(np.array(self._outcomes.labels)[flat])} is constant in the rows that make "
                f"the z-scores ({quote(self.rule)}). Remove it, or change `standardize`."
            )
        return Scale(mean, sd, self._sign)
