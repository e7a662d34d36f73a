"""The fields that say when a design is one of several that are equally good."""

from dataclasses import dataclass

from slopeopt._utils.records import optional

_NEEDS_TIE = "a tie between selections"


@dataclass(frozen=True, kw_only=True)
class TieFields:
    tied: bool = False
    """Whether another selection is known to be as good, to the tolerance of a proof."""
    tied_count: int | None = optional(_NEEDS_TIE)
    """How many selections are known to tie, this one included."""
    tied_count_exact: bool | None = optional(_NEEDS_TIE)
    """Whether every selection was tried, so that no other ties."""
    tied_estimates: list[float] | None = optional(f"{_NEEDS_TIE} whose estimates are single numbers")
    """The lowest and the highest estimate of the selections that are known to tie."""
