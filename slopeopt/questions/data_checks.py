"""The checks that every question makes of the rows behind its answer."""

from collections.abc import Sequence

from slopeopt._utils.warning_log import WarningLog
from slopeopt.study.bystanders import warn_of_bystanders
from slopeopt.study.events import warn_of_few_events
from slopeopt.study.fit import Fit
from slopeopt.study.footprint import Footprint
from slopeopt.study.tails import long_tailed_sites, warn_of_long_tails, warn_of_outliers
from slopeopt.uncertainty.allowances import Assessor


def check_data(
    fit: Fit, sources: Sequence[int], footprints: Sequence[Footprint], reads_tails: bool, log: WarningLog
) -> None:
    """``reads_tails`` says that an estimand's SLOPE rests on the outcome's moments, as the mean's does."""
    warn_of_bystanders(fit, sources, log)
    warn_of_few_events(fit, footprints, log)
    if reads_tails:
        warn_of_outliers(fit, footprints, log)


def assess_tails(
    fit: Fit, footprints: Sequence[Footprint], reads_tails: bool, level: float, log: WarningLog
) -> Assessor:
    """For a question that gives intervals: warn where they are too short, and say what they must allow for."""
    kurtoses = long_tailed_sites(fit, footprints) if reads_tails else {}
    warn_of_long_tails(fit, kurtoses, log)
    return Assessor(fit, level, frozenset(kurtoses))
