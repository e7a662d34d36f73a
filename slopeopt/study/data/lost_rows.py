"""Warnings of a column whose blanks cost many rows, or most of a binary outcome's events."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from slopeopt._utils.arrays import Array
from slopeopt._utils.names import quote
from slopeopt._utils.warning_log import Gravity, WarningLog
from slopeopt.study.data.binary import two_values

_COSTLY = 0.1  # A share of the rows. A column that is blank in more is named.
_LOPSIDED = 0.5  # A column is also named if blank in over this share of events, and twice as often as elsewhere.
_FEWEST_EVENTS = 10  # With fewer events, lopsided blanks can be chance.
_REMEDY = (
    "Unless the blanks fall at random, the answer describes only those who are left. Fill them in with `recode`, as "
    "with the worst score for those who died; or do without the column; or for one of several outcomes, set "
    "incomplete = 'keep'."
)


@dataclass(frozen=True)
class LostRows:
    """The rows that blanks cost. Arrays run over the table's rows, and ``blanks`` has a mask for each column.

    ``site`` is -1 where it is missing, and ``in_other_arm`` marks rows that would not be analysed anyway.
    """

    blanks: Mapping[str, Array]
    outcomes: Mapping[str, Array]
    site: Array
    in_other_arm: Array

    @cached_property
    def _eligible(self) -> Array:
        """The mask of rows that would be analysed but for blanks. A site with no outcomes has none."""
        has_outcome = np.zeros(len(self.site), dtype=bool)
        for values in self.outcomes.values():
            has_outcome |= ~np.isnan(values)
        measured = np.bincount(self.site[has_outcome] + 1, minlength=self.site.max() + 2) > 0
        return measured[self.site + 1] & ~self.in_other_arm

    def warn(self, log: WarningLog) -> None:
        for name, blank in self.blanks.items():
            lost, rows = np.count_nonzero(blank & self._eligible), np.count_nonzero(self._eligible)
            among = self._describe_events_lost(blank)
            if among or lost > _COSTLY * rows:
                text = f"{quote(name)} is blank in {lost:,} of {rows:,} rows ({lost / rows:.0%}), which are left out"
                log.add(f"{text}{among}.", "costly columns", _REMEDY, Gravity.SUSPECT if among else Gravity.CAUTION)

    @cached_property
    def _binary(self) -> dict[str, tuple[float, float]]:
        return {name: ends for name, values in self.outcomes.items() if (ends := two_values(values))}

    def _describe_events_lost(self, blank: Array) -> str:
        for name, ends in self._binary.items():
            for event, other in (ends, ends[::-1]):
                of_events, of_others = (blank[self._eligible & (self.outcomes[name] == x)] for x in (event, other))
                if min(len(of_events), len(of_others)) < _FEWEST_EVENTS:
                    continue
                if of_events.mean() > max(_LOPSIDED, 2 * of_others.mean()):
                    return f", and with them {of_events.mean():.0%} of those where {quote(name)} is {event:g}"
        return ""

    def explain_constant(self, outcome: str, value: float) -> str | None:
        """Return the error message for an outcome that is constant only because blanks removed its other values."""
        values = self.outcomes[outcome]
        differs = self._eligible & ~np.isnan(values) & (values != value)
        lost = {name: np.count_nonzero(blank & differs) for name, blank in self.blanks.items()}
        if not any(lost.values()):
            return None
        name = max(lost, key=lost.__getitem__)
        return (
            f"{quote(name)} is blank in {lost[name]:,} of the {np.count_nonzero(differs):,} rows where "
            f"{quote(outcome)} is not {value:g}. Rows with a blank are left out, which leaves {quote(outcome)} "
            f"constant. Fill in {quote(name)} with `recode`, as with the worst score for those who died, "
            "or do without it."
        )
