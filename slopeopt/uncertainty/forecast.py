"""Saying how long the uncertainty will take, from the draws done so far."""

import logging

ENOUGH_DRAWS = 4  # Draws needed for a forecast. The first pays for imports, so the mean leaves it out.
_LONG = 20.0  # Seconds of work that are worth announcing.
_LONG_IF_DISCRETE = 2.0


class Forecast:
    """A forecast of the time for ``solves`` among ``workers``. It is logged once, as soon as it proves long."""

    def __init__(self, solves: int, workers: int, discrete: bool = False) -> None:
        self.said = False
        self._solves, self._workers = solves, workers
        self._long = _LONG_IF_DISCRETE if discrete else _LONG
        self._draws, self._seconds_after_first = 0, 0.0

    def add(self, seconds: float) -> None:
        """Count a finished draw. A single very slow draw is enough for a forecast."""
        self._seconds_after_first += seconds if self._draws else 0.0
        self._draws += 1
        if self.said or (self._draws < ENOUGH_DRAWS and seconds <= _LONG):
            return
        each = self._seconds_after_first / (self._draws - 1) if self._draws > 1 else seconds
        whole = each * self._solves / self._workers
        if whole > self._long:
            self.said = True
            logging.getLogger("slopeopt").warning(
                "The uncertainty needs %s solves, which will take about %s. Fewer `draws` or more `jobs` shorten it.",
                f"{self._solves:,}",
                f"{whole:.0f} seconds" if whole < 120 else f"{whole / 60:.0f} minutes",
            )
