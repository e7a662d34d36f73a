"""The checks that every question makes of the rows behind its answer, and the review of a design's choice."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from slopeopt._utils.warning_log import WarningLog
from slopeopt.expected_error.learning import warn_of_sites_left_out
from slopeopt.expected_error.model import warn_of_unclustered_cells
from slopeopt.expected_error.violation import Violation
from slopeopt.questions.answers import DesignAnswer
from slopeopt.study.bystanders import warn_of_bystanders
from slopeopt.study.events import warn_of_few_events
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.tails import long_tailed_sites, warn_of_long_tails, warn_of_outliers
from slopeopt.uncertainty.allowances import Assessor
from slopeopt.uncertainty.design_draws import ChoiceStatistics, DesignDraws, resample_design
from slopeopt.uncertainty.protocols import Choice, Design
from slopeopt.uncertainty.settings import Uncertainty

A = TypeVar("A", bound=DesignAnswer)


def check_data(
    fit: Fit, sources: Sequence[int], footprints: Sequence[Footprint], reads_tails: bool, log: WarningLog
) -> None:
    """Warn of suspect rows. With ``reads_tails``, the SLOPE rests on the outcome's moments, so outliers matter."""
    warn_of_bystanders(fit, sources, log)
    warn_of_few_events(fit, footprints, log)
    if reads_tails:
        warn_of_outliers(fit, footprints, log)


def assess_tails(
    fit: Fit, footprints: Sequence[Footprint], reads_tails: bool, level: float, log: WarningLog
) -> Assessor:
    """Warn of long tails, which make intervals too short, and return the `Assessor` that widens them."""
    kurtoses = long_tailed_sites(fit, footprints) if reads_tails else {}
    warn_of_long_tails(fit, kurtoses, log)
    return Assessor(fit, level, frozenset(kurtoses))


@dataclass(frozen=True)
class ChoiceReview(Generic[Choice]):
    """What follows the solve in every design: the checks of the rows behind its ``choice``, and then resampling.

    An outlier can drive a design away from its site or its outcome, so ``footprints`` include the baseline's.
    """

    design: Design[Choice]
    choice: Choice
    footprints: Sequence[Footprint]
    reads_tails: bool
    log: WarningLog

    def check_rows(self, violations: Sequence[Violation | None] | None) -> None:
        """Warn of suspect rows, and of what weakens the expected error. Without one, ``violations`` is None."""
        if violations is not None:
            warn_of_sites_left_out(violations, self.log)
            warn_of_unclustered_cells(self.design.fit, self.design.sources_used(self.choice), self.log)
        check_data(self.design.fit, self.design.sources, self.footprints, self.reads_tails, self.log)

    def with_uncertainty(
        self,
        answer: A,
        settings: Uncertainty | None,
        statistics: ChoiceStatistics[Choice],
        weights: Collection[str],
        with_intervals: Callable[[A, DesignDraws, WarningLog], A],
    ) -> A:
        """Return the answer with any uncertainty asked for. ``with_intervals`` adds that of the ``statistics``."""
        if settings is None:
            return answer
        design, choice, log = self.design, self.choice, self.log
        assessor = assess_tails(design.fit, self.footprints, self.reads_tails, settings.level, log)
        fitted = answer.slope, answer.estimate
        resampled = resample_design(design, choice, *fitted, statistics, weights, assessor, settings, log)
        answer = with_intervals(replace(answer, uncertainty=resampled.summary), resampled, log)
        resampled.warn_of_failures(log)
        return answer
