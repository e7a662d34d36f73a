"""The attributes by which sites resemble the target, on one scale."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slopeopt._utils.arrays import Array

_CONSTANT = 1e-12  # Relative to an attribute's size. One with a smaller SD does not vary.


@dataclass(frozen=True)
class SiteAttribute:
    """One attribute, with a row of ``values`` for each candidate and then the target: a number, or indicators.

    ``levels`` has the text of each indicator, where it is kept.
    """

    name: str
    values: Array
    is_text: bool
    levels: Sequence[str] = ()

    def value(self, row: int) -> float | str:
        """The number or the text that the attribute's table has for one candidate, or with -1 for the target."""
        return self.levels[int(self.values[row].argmax())] if self.is_text else float(self.values[row, 0])

    @property
    def spread(self) -> float:
        """The attribute's SD over the candidates (for text, the root of the summed variances), or 0 if constant."""
        spread = float(np.sqrt(self.values[:-1].var(axis=0).sum()))
        return spread if spread > _CONSTANT * np.abs(self.values[:-1]).max() else 0.0

    @property
    def target_is_outside(self) -> bool:
        candidates, target = self.values[:-1], self.values[-1]
        if self.is_text:
            return not (candidates @ target).any()
        return not candidates.min() <= target[0] <= candidates.max()

    def take(self, candidates: Sequence[int], target: int) -> "SiteAttribute":
        return SiteAttribute(self.name, self.values[[*candidates, target]], self.is_text, self.levels)


def standardised_differences(attributes: Sequence[SiteAttribute]) -> Array | None:
    """z_s - z_target, for each candidate. An attribute that does not vary among them adds nothing."""
    if not attributes:
        return None
    columns = [(each.values[:-1] - each.values[-1]) / (each.spread or np.inf) for each in attributes]
    return np.concatenate(columns, axis=1) / np.sqrt(len(attributes))
