"""The size of the violation: the parts that users may fix, and the values that an answer used."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from slopeopt._utils.records import optional
from slopeopt._utils.validation import Number, Settings, to_number

FEWEST_SITES = 3


class GivenViolation(Settings):
    """The `violation` setting. Each part that is None is fitted."""

    model_config = ConfigDict(title="`violation`")

    size: Annotated[Number, Field(ge=0, le=1000)] | None = None
    slope_share: Annotated[Number, Field(ge=0, le=1)] | None = None
    similarity: Annotated[Number, Field(ge=0, le=1000)] | None = None

    def without_slope_share(self) -> "GivenViolation":
        """Return the setting for ratios and tables of effects, whose departures do not follow SLOPE."""
        return self.model_copy(update={"slope_share": 0.0})


class GivenSize(GivenViolation):
    """A `violation` given as a plain number, whose ``slope_share`` is implied and not the user's own."""


def _parse(value: Any) -> GivenViolation:
    if isinstance(value, GivenViolation):
        return value
    if isinstance(value, Mapping):
        return GivenViolation.parse(**{str(key): part for key, part in value.items()})
    try:
        return GivenSize.parse(size=to_number(value), slope_share=1.0)
    except ValueError:
        raise ValueError("it must be a size such as 0.1, or a table of size, slope_share and similarity") from None


ViolationSetting = Annotated[GivenViolation, BeforeValidator(_parse)]


@dataclass(frozen=True)
class Violation:
    """How far sites depart from a common law."""

    size: float
    """delta: the SD of a site's shift in its mean, in conditional SDs. For ratios and effects it is tau itself."""
    slope_share: float
    """lambda: how far sites' shifts follow their own SLOPEs, from 0 to 1."""
    similarity: float
    """beta: the SD of the effects of the attributes in `similar`, in conditional SDs."""
    fitted: bool = False
    """Whether any of ``size``, ``slope_share`` and ``similarity`` was fitted."""
    sites: int | None = None
    """The number of sites in the fit. None where nothing was fitted."""
    floored: bool = False
    """Whether the fit found less than so few sites can detect, so that ``size`` is the least detectable size."""
    left_out: list[str] = field(default_factory=list)
    """The sites with no comparable estimate, which the fit did not use."""
    sd: float | None = optional("a design, solved by this release")
    """In a design: ``size`` times the root of the candidates' mean SLOPE, which is in the estimate's units."""

    def with_sd(self, mean_slope: float) -> "Violation":
        """Return the violation with its ``sd``, for sites whose mean SLOPE is ``mean_slope``."""
        return replace(self, sd=self.size * math.sqrt(max(mean_slope, 0.0)))

    @property
    def freedom(self) -> float:
        return float("inf") if self.sites is None else self.sites - 1
