"""What the data hold, and the scale on which their estimates are shown."""

from collections.abc import Sequence
from dataclasses import dataclass

from slopeopt._utils.names import quote
from slopeopt.expected_error.model import RatioEstimate
from slopeopt.report.formats import error_behind, number, plural, ratio_error, to_precision
from slopeopt.study.settings import DataSettings


@dataclass(frozen=True)
class ShownMeasure:
    """The words for a study's data, and the conversion of its estimates, which are logs under a ratio."""

    data: DataSettings

    @property
    def ratio(self) -> str:
        """The ratio's name, such as "risk ratio". It is empty for a level or a difference."""
        return "" if self.data.measure == "difference" else self.data.measure.replace("_", " ")

    @property
    def from_effects(self) -> bool:
        return self.data.effects is not None

    @property
    def has_rows(self) -> bool:
        """Whether the data have a row for each person, as a summary or a table of effects has not."""
        return not self.from_effects and self.data.summary is None

    @property
    def averages_effects(self) -> bool:
        """Whether the violation's size is a meta-analysis's tau, with no part for the SLOPE."""
        return self.from_effects or bool(self.ratio)

    @property
    def slope_ranks_sites(self) -> bool:
        """False for an odds ratio without covariates, whose SLOPE is about 2 at every site."""
        return self.data.measure != "odds_ratio" or bool(self.data.covariates)

    @property
    def site(self) -> str:
        """What to call a site: a "trial" in a table of effects, or in a summary with a line for both arms."""
        side_by_side = self.data.summary is not None and self.data.contrast and not self.data.treatment
        return "trial" if self.from_effects or side_by_side else "site"

    @property
    def people(self) -> str:
        """What a site's size counts."""
        return "rows" if self.has_rows else "people"

    def lines(self, kind: str) -> str:
        """What to call the lines of a report's table, each a ``kind``. Rows would suggest data that do not exist."""
        return "rows" if self.has_rows else plural(kind)

    @property
    def counted(self) -> str:
        """What the account of the data counts."""
        return "effects" if self.from_effects else self.people

    @property
    def quantity(self) -> str:
        """What is estimated at a site."""
        return self.ratio or ("effect" if self.data.contrast or self.from_effects else "mean")

    @property
    def value(self) -> str:
        """What completes "the target's own"."""
        return self.quantity if self.averages_effects else "value"

    @property
    def estimated(self) -> str:
        """The quantity on the scale of its SLOPE and its errors."""
        return f"log {self.ratio}" if self.ratio else self.quantity

    @property
    def slope(self) -> str:
        """The SLOPE's name, with its scale under a ratio."""
        return f"SLOPE of the {self.estimated}" if self.ratio else "SLOPE"

    def named(self, estimate_of: str | None) -> str:
        """The estimate as it is shown: an answer's ``estimate_of``, or the ratio with the arms that the data name."""
        if not self.ratio:
            return estimate_of or ""
        data = self.data
        arms = "" if data.arm is None else f" of {quote(data.arm)} against {quote(data.control)}"
        return f"the {self.ratio}{arms}"

    def shown(self, estimate: float | None) -> float | None:
        return RatioEstimate.from_log(estimate, None).estimate if self.ratio else estimate

    def ratios(self, estimates: Sequence[float | None]) -> list[float | None]:
        """A column of the estimates as ratios. It is empty for a level or a difference."""
        return list(map(self.shown, estimates)) if self.ratio else []

    def shown_interval(self, interval: Sequence[float] | None) -> list[float] | None:
        if not interval or None in interval:
            return None
        return RatioEstimate.from_log(None, interval).interval if self.ratio else list(interval)

    def number(self, estimate: float | None) -> str:
        return number(self.shown(estimate))

    def span(self, interval: Sequence[float]) -> str:
        return " to ".join(map(self.number, interval))

    def to_precision(self, value: float | None, error: float | None, estimate: float | None = None) -> str:
        """An estimate as it is shown, to the second digit of its ``error``. Under a ratio all three are logs.

        For the end of an interval, give its ``estimate``, whose decimal places a ratio's ends then share.
        """
        if not self.ratio:
            return to_precision(value, error)
        ratio, centre = self.shown(value), self.shown(value if estimate is None else estimate)
        return to_precision(ratio, ratio_error(centre, error), least_digits=2)

    def with_ends(
        self, estimate: float | None, interval: Sequence[float] | None, error: float | None = None
    ) -> tuple[str, list[str]]:
        """An estimate and its interval's ends, if known, to the second digit of ``error`` or of the interval's own."""
        error = error or error_behind(interval)
        ends = interval if interval and self.shown_interval(interval) else []
        return self.to_precision(estimate, error), [self.to_precision(end, error, estimate) for end in ends]
