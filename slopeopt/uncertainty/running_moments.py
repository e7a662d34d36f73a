"""Running summaries of draws, in memory that does not grow with their number."""

import numpy as np

from slopeopt._utils.arrays import Array, divide

_MOST_KEPT_DRAWS = 10_000
_MOST_KEPT_VALUES = 10_000_000


class RunningMoments:
    """Each element's count of draws, mean, SD and share of draws above zero.

    With ``keep``, the first draws are also stored, for percentiles. An SD needs ``fewest`` draws.
    """

    def __init__(self, size: int, keep: bool = False, fewest: float = 2) -> None:
        self.count, self.mean, self._squares, self._nonzero = (np.zeros(size) for _ in range(4))
        self._room = min(_MOST_KEPT_DRAWS, _MOST_KEPT_VALUES // max(size, 1)) if keep else 0
        self._fewest = max(fewest, 2)
        self._kept: list[Array] = []

    def add(self, draws: Array) -> None:
        known = np.isfinite(draws)
        count = known.sum(axis=0)
        mean = divide(np.where(known, draws, 0.0).sum(axis=0), count)
        step, share = mean - self.mean, divide(count, self.count + count)
        self._squares += np.sum(np.where(known, draws - mean, 0.0) ** 2, axis=0) + step**2 * self.count * share
        self.mean += step * share
        self.count += count
        self._nonzero += (draws > 0).sum(axis=0)
        if self._room:
            self._kept.append(draws[: self._room].copy())
            self._room -= len(self._kept[-1])

    @property
    def sd(self) -> Array:
        return np.where(self.count >= self._fewest, np.sqrt(divide(self._squares, self.count - 1)), np.nan)

    @property
    def nonzero(self) -> Array:
        return divide(self._nonzero, self.count)

    def percentiles(self, level: float) -> Array:
        """Return each element's percentile interval, as a row of its two ends."""
        return np.quantile(np.concatenate(self._kept), [(1 - level) / 2, (1 + level) / 2], axis=0).T
