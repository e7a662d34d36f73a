"""The size of the violation: what users may fix of it, and what is then used."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import BeforeValidator, ConfigDict, Field

from slopeopt._utils.validation import Number, Settings, to_number

FEWEST_SITES = 3


class GivenViolation(Settings):
    """Each part that is None is fitted."""

    model_config = ConfigDict(title="`violation`")

    size: Annotated[Number, Field(ge=0, le=1000)] | None = None
    slope_share: Annotated[Number, Field(ge=0, le=1)] | None = None
    similarity: Annotated[Number, Field(ge=0, le=1000)] | None = None


def _parse(value: Any) -> GivenViolation:
    if isinstance(value, GivenViolation):
        return value
    if isinstance(value, Mapping):
        return GivenViolation.parse(**{str(key): part for key, part in value.items()})
    try:
        return GivenViolation.parse(size=to_number(value), slope_share=1.0)
    except ValueError:
        raise ValueError("it must be a size such as 0.1, or a table of size, slope_share and similarity") from None


ViolationSetting = Annotated[GivenViolation, BeforeValidator(_parse)]


@dataclass(frozen=True)
class Violation:
    """How far sites depart from a common law.

    Attributes
    ----------
    size
        delta: the SD of a site's shift in its mean, in conditional SDs.
    slope_share
        lambda: how far those shifts follow each site's own SLOPE.
    similarity
        beta: the SD of the attributes' effects, in conditional SDs.
    sites
        How many sites it was fitted on, or None where nothing was fitted.
    floored
        Whether the fit found less than so few sites can detect, and ``size`` is that least detectable one.
    left_out
        Sites with no comparable estimate, which the fit did not use.
    """

    size: float
    slope_share: float
    similarity: float
    fitted: bool = False
    sites: int | None = None
    floored: bool = False
    left_out: list[str] = field(default_factory=list)

    @property
    def freedom(self) -> float:
        return float("inf") if self.sites is None else self.sites - 1
