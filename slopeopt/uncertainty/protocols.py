"""What resampling needs of a question."""

from typing import ClassVar, Protocol, TypeVar

from slopeopt.optimize.objectives import SolveOptions
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.targets import Target

Choice = TypeVar("Choice")


class Resampled(Protocol):
    """A question that can be resampled. ``fit`` is to the data as given, whose ``sources`` and ``targets`` it reads."""

    name: ClassVar[str]
    fit: Fit
    sources: list[int]
    targets: list[Target]


class Design(Resampled, Protocol[Choice]):
    """A question that makes a choice, which can be made on some rows and scored on others.

    ``slope_is_variance`` holds for the mean under the exponential tilt. With ``judged_by_slope``, a held-out SLOPE
    that is no lower than the baseline's draws a warning.
    """

    estimand_is_mean: bool
    slope_is_variance: bool
    judged_by_slope: bool
    time_limit: float

    @property
    def discrete(self) -> bool:
        """Whether each choice is a discrete solve, which can be slow."""

    def choose(self, fit: Fit, solve_options: SolveOptions) -> Choice:
        """Return the best choice for a fit. Raises EmptyRegion if the constraints allow none."""

    def baseline(self, fit: Fit) -> Choice:
        """Return the choice that the user would make without optimising."""

    def score(self, choice: Choice, fit: Fit) -> float:
        """Return a choice's SLOPE under a fit."""

    def footprint(self, choice: Choice) -> Footprint:
        """Return the rows on which a choice's SLOPE rests."""

    def sources_used(self, choice: Choice) -> list[int]:
        """Return the sites whose outcomes a choice rests on."""
